"""One module for each command. They reach the API through `rulestore`, which loads it late."""
