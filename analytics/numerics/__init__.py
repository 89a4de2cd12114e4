"""Mathematics that methods share, as functions of arrays."""
