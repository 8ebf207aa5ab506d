from edr.views.data import DataViewSet
from edr.views.features import FeatureViewSet
from edr.views.instances import InstanceViewSet

__all__ = ["DataViewSet", "FeatureViewSet", "InstanceViewSet"]
