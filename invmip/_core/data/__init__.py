"""An instance's tables as the user gave them: the registry of fields, and their checks."""
