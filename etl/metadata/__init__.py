"""What the files say → one decision each. `plan.py` takes them in order."""
