"""The viewsets, filters, serializers and metadata of /collections."""
