"""Users' tables: catalogues, picks, stations and overrides, through one table reader."""
