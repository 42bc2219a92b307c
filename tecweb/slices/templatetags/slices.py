from django import template
from django.http import HttpRequest

from processing.formats.citation import Citation
from tecweb.tec.models import Product
from tecweb.tec.queries import citations

register = template.Library()


@register.simple_tag
def citation_of(product: Product, request: HttpRequest) -> Citation:
    return citations.citation_of(product, request.build_absolute_uri("/"))
