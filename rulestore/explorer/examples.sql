-- The pairs with the most rules
SELECT packed_rule_id, rule_count, source_text, target_text
FROM packed_rules
ORDER BY rule_count DESC, packed_rule_id
LIMIT 10;

-- The commonest primitive rules that have variables
SELECT lhs, rhs, occurrences
FROM primitive_rules
WHERE lhs LIKE '%$X0%'
ORDER BY occurrences DESC, lhs, rhs
LIMIT 20;

-- A dictionary, with the probability of each translation
SELECT source_lemma, target_lemma, count(*) AS links,
       count(*) / sum(count(*)) OVER (PARTITION BY source_lemma) AS probability
FROM links
GROUP BY source_lemma, target_lemma
ORDER BY links DESC, source_lemma, target_lemma;

-- The words with the most translations
SELECT source_lemma, count(DISTINCT target_lemma) AS translations, count(*) AS links
FROM links
GROUP BY source_lemma
ORDER BY translations DESC, source_lemma
LIMIT 20;

-- Relations that change in translation
SELECT s.relation AS source_relation, t.relation AS target_relation, count(*) AS links
FROM links l
JOIN nodes s ON s.packed_rule_id = l.packed_rule_id AND s.side = 'source' AND s.node = l.source_node
JOIN nodes t ON t.packed_rule_id = l.packed_rule_id AND t.side = 'target' AND t.node = l.target_node
WHERE s.relation <> t.relation
GROUP BY ALL
ORDER BY links DESC, source_relation, target_relation;

-- Parts of speech that change in translation
SELECT source_pos, target_pos, count(*) AS links, min(source_lemma || ' / ' || target_lemma) AS example
FROM links
WHERE source_pos <> target_pos
GROUP BY ALL
ORDER BY links DESC, source_pos, target_pos;

-- Head switches: rule roots whose two nodes are linked to other nodes
SELECT source_lemma, target_lemma, count(*) AS roots, min(packed_rule_id) AS packed_rule_id
FROM rule_roots
WHERE source_variable <> target_variable
GROUP BY ALL
ORDER BY roots DESC, source_lemma, target_lemma;

-- Words that the target language adds
SELECT target_lemma, count(*) AS occurrences
FROM context_variables
WHERE source_lemma IS NULL
GROUP BY target_lemma
ORDER BY occurrences DESC, target_lemma
LIMIT 20;

-- How often dependents are obligatory, and which features each side marks
SELECT side, 'obligatory dependent' AS what, count(*) AS nodes
FROM dep_relations WHERE obligatory GROUP BY side
UNION ALL
SELECT side, attribute, count(*) FROM constraints WHERE kind = 'feature' GROUP BY side, attribute
ORDER BY side, nodes DESC, what;

-- Features that change together
SELECT source_feature, target_feature, pairs, score
FROM feature_covariation
WHERE target_feature <> 'NONE' AND pairs >= 20
ORDER BY score DESC, source_feature, target_feature;

-- Verbs that change their arguments' relations
SELECT source_lemma, target_lemma, here.relation AS was, there.relation AS becomes, pairs
FROM open_rules  -- Run `rulestore induce` first.
JOIN (FROM open_rule_nodes WHERE side = 'source' AND lemma IS NULL) here USING (open_rule_id)
JOIN (FROM open_rule_nodes WHERE side = 'target') there USING (open_rule_id)
WHERE listed AND there.node = here.partner AND here.head = 0 AND there.head = 0 AND was <> becomes
  AND source_lemma IN (SELECT source_lemma FROM links WHERE source_pos = 'VERB')
ORDER BY pairs DESC, source_lemma, was;

-- Words with no counterpart, and the case or other feature that they become
SELECT source_lemma, features AS becomes, pairs, precision
FROM open_rules  -- Run `rulestore induce` first.
JOIN open_rule_nodes USING (open_rule_id)
WHERE listed AND source_lemma IS NOT NULL AND target_lemma IS NULL
  AND side = 'target' AND node = 0
ORDER BY features = '', pairs DESC, source_lemma;
