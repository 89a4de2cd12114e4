"""Station and event metadata in the field's own formats."""
