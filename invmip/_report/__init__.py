"""Answers in forms for people."""
