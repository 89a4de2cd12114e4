"""A lake in S3 or its like. It is imported only when an address is given."""
