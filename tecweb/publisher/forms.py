import re

from django import forms

from processing.errors import InputError
from processing.formats.citation import Citation
from tecweb.publisher.models import Publisher


class PublisherForm(forms.ModelForm):
    class Meta:
        model = Publisher
        fields = ("institution", "contact", "licence", "doi", "address")

    def clean_doi(self) -> str:
        try:
            return Citation(doi=self.cleaned_data["doi"]).doi
        except InputError as error:
            raise forms.ValidationError(f"{error.cause}.") from None

    def clean_address(self) -> str:
        address = self.cleaned_data["address"].rstrip("/")
        if address and not re.fullmatch(r"https?://[\w.:\[\]-]+", address):
            raise forms.ValidationError("Write https:// and the host's name, without a path.")
        return address
