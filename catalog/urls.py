from catalog.api import urls as api
from catalog.maps import urls as maps

urlpatterns = [*api.urlpatterns, *maps.urlpatterns]
