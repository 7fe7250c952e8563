"""The bundled sample: a small model-written German-English corpus."""

from pathlib import Path

from rulestore.runtime.arguments import checked
from rulestore.runtime.files import StrPath, whole_output
from rulestore.runtime.store_files import is_duckdb_file

SAMPLE = Path(__file__).parent.parent / "sample"


@checked
def copy_sample(folder: StrPath = ".", *, overwrite: bool = False) -> list[Path]:
    """Copy the sample's files into a folder, and return their paths."""
    Path(folder).mkdir(parents=True, exist_ok=True)
    copies = []
    for file in sorted(SAMPLE.glob("*.*")):
        copy = Path(folder, file.name)
        if is_duckdb_file(copy) or not (copy.is_file() and copy.read_bytes() == file.read_bytes()):
            with whole_output(copy, overwrite=overwrite) as scratch:
                scratch.write_bytes(file.read_bytes())
        copies.append(copy)
    return copies
