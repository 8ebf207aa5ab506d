from django.contrib import admin
from django.contrib.auth.views import LoginView, LogoutView
from django.urls import include, path, reverse_lazy
from django.views.generic import TemplateView
from django_tasks_db.models import DBTaskResult

from ogcapi.site.accounts import account
from ogcapi.site.signing_in import limited

# Jobs shows the same work, without tracebacks and the server's paths.
admin.site.unregister(DBTaskResult)
# Under a path, Django's own link lacks the last slash, which a proxy may need.
admin.site.site_url = reverse_lazy("ogcapi:landing")  # type: ignore[assignment]

# A GET only asks, so that no other page needs a CSRF token and loses its ETag.
logout = LogoutView.as_view(template_name="logout.html", http_method_names=["get", "head", "post"])

urlpatterns = [
    path("", include("ogcapi.urls")),
    path("robots.txt", TemplateView.as_view(template_name="robots.txt", content_type="text/plain")),
    path("login", limited(LoginView.as_view(template_name="login.html")), name="ogcapi-login"),
    path("account", account, name="ogcapi-account"),
    path("logout", logout, name="ogcapi-logout"),
    path("admin/login/", limited(admin.site.login)),
    path("admin/", admin.site.urls),
]
