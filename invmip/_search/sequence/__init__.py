"""The search for the paper's problem. docs/search.md has the ideas and their proofs."""
