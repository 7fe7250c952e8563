"""Applies transfer rules to many structures at once, and keeps track of where each rule matches."""

from rulestore.open_rules.engine.workbench import TransferResult, Trial, Workbench
