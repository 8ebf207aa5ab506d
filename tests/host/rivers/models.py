from django.conf import settings
from django.db import models


class Gauge(models.Model):
    code = models.CharField(max_length=20, unique=True)
    name = models.CharField(max_length=100)
    lon = models.DecimalField(max_digits=8, decimal_places=5)
    lat = models.DecimalField(max_digits=8, decimal_places=5)
    owner = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, null=True, blank=True)

    def __str__(self):
        return self.name


class Reading(models.Model):
    """A row for each station and time, with stations in a model of their own."""

    gauge = models.ForeignKey(Gauge, models.CASCADE)
    taken = models.DateTimeField()
    stage = models.FloatField("water level", null=True)
    flow = models.DecimalField(max_digits=8, decimal_places=2, null=True)
    ice = models.IntegerField(choices=[(0, "Open"), (1, "Frozen")], default=0)

    class Meta:
        ordering = ["-taken"]
        indexes = [models.Index(fields=["gauge", "taken"]), models.Index(fields=["taken"])]

    def __str__(self):
        return f"{self.gauge_id} at {self.taken}"


class Sample(models.Model):
    """A row for each value, which holds its own position."""

    site = models.IntegerField()
    x = models.FloatField(null=True)
    y = models.FloatField(null=True)
    day = models.DateField()
    depth = models.FloatField()
    substance = models.CharField(max_length=20)
    result = models.FloatField()

    def __str__(self):
        return f"{self.substance} at {self.site}"
