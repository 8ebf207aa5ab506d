from django.db.models import F, Q

from catalog.live import ModelCollection, Parameter, register
from tests.host.rivers.models import Reading, Sample


@register("rivers")
class Rivers(ModelCollection):
    queryset = Reading.objects.all()
    station, label = "gauge__code", "gauge__name"
    longitude, latitude = "gauge__lon", "gauge__lat"
    time = "taken"
    parameters = {
        "stage": Parameter(unit="m"),
        "discharge": Parameter(field="flow", unit="m3/s"),
        "ice": Parameter(),
    }

    def get_queryset(self, request):
        return self.queryset.filter(Q(gauge__owner=None) | Q(gauge__owner=request.user.pk))


@register("lakes")
class Lakes(ModelCollection):
    title = "Lake chemistry"
    queryset = Sample.objects.distinct()
    station, longitude, latitude, time = "site", "x", "y", "day"
    level, level_unit, level_positive = "depth", "m", "down"
    parameter, value = "substance", F("result") * 1000
    parameters = {"nitrate": Parameter(unit="ug/l"), "oxygen": Parameter(unit="ug/l")}
