from django.urls import path

from tecweb.tec.views import atlas, dcb, multipath, products, reviews

app_name = "tec"
urlpatterns = [
    path("products/", products.product_list, name="products"),
    path("products/<int:pk>/", products.product, name="product"),
    path("products/<int:pk>/arcs/", products.arcs, name="arcs"),
    path("products/<int:pk>/multipath/", products.sky, name="sky"),
    path("products/of-day/<int:pk>/", products.product_of_day, name="day"),
    path("tec/", atlas.world_map, name="map"),
    path("tec/latitude/", atlas.latitude, name="latitude"),
    path("tec/local-time/", atlas.local_time, name="local_time"),
    path("tec/daily/", atlas.trend, name="trend"),
    path("tec/receivers/", atlas.receiver_map, name="receiver_map"),
    path("dcb/", dcb.history, name="dcb"),
    path("dcb/overlays/", dcb.overlays, name="overlays"),
    path("dcb/overlays/<int:pk>/delete/", dcb.delete_overlay, name="delete_overlay"),
    path("reviews/", reviews.queue, name="reviews"),
    path("reviews/trail/", reviews.trail, name="trail"),
    path("multipath/", multipath.multipath, name="multipath"),
]
