"""Data on a web server or in an S3 bucket, read by ranges."""
