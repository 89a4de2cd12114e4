"""One module a method: each runs its queries, and does what SQL cannot."""
