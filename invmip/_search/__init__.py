"""The dedicated exact and anytime method. docs/search.md has the ideas and their proofs."""
