from django.urls import URLPattern

app_name = "mesures"
urlpatterns: list[URLPattern] = []
