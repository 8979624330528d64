# Settings for openapi-python-client, which leaves out the media types that it does not know.
content_type_overrides:
  image/svg+xml: application/octet-stream
  image/png: application/octet-stream
  text/csv: application/octet-stream
