"""FDSN data centres → files in an ordinary folder, which `ingest` then reads. It knows no lake."""
