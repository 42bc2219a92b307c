"""The API of the TEC app, one module for each subject."""

from ninja import Router

from tecweb.tec.api import days, dcb, multipath, products, reviews

router = Router()
for module in (products, days, dcb, reviews, multipath):
    router.add_router("", module.router)
