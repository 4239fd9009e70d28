"""What the formulations of both normal forms share: their data and their stock rows."""
