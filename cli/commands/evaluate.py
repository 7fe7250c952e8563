import rulestore
from rulestore.cli import decoder_options, options
from rulestore.cli.output import print_record
from rulestore.runtime.choices import DEFAULT_BEAM


def run(
    store: options.Store,
    source: options.Source,
    target: options.Target,
    using: decoder_options.Using = "packed",
    search: decoder_options.Search = "bottom-up",
    beam: decoder_options.Beam = DEFAULT_BEAM,
    without: decoder_options.Without = None,
    jobs: decoder_options.Jobs = None,
    tokenize: decoder_options.Tokenize = None,
    skip_invalid: options.SkipInvalid = False,
    shared_ids: options.SharedIds = False,
    source_format: options.SourceFormat = None,
    target_format: options.TargetFormat = None,
    encoding: options.Encoding = None,
    format: options.Format = "table",
) -> None:
    """Translate the source side, and score the result against the target side.

    \b
    Examples:
      rulestore evaluate demo.duckdb test.de.conllu test.en.conllu
      rulestore evaluate demo.duckdb test.de.conllu test.en.conllu --without stored-rules
    """
    with rulestore.RuleStore(store) as opened:
        scores = opened.evaluate(
            source,
            target,
            using=using,
            search=search,
            beam=beam,
            without=decoder_options.parts(without),
            tokenize=tokenize,
            skip_invalid=skip_invalid,
            shared_ids=shared_ids,
            source_format=source_format,
            target_format=target_format,
            encoding=encoding,
            jobs=jobs,
        )
    print_record(scores._asdict(), format)
