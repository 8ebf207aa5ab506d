app_name = "ogcapi"
urlpatterns: list = []
