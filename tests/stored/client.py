"""An installation as a script or a browser meets it. Django must have been started."""

import math

from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client

from tecweb.celery import app

USER, PASSWORD = "keeper", "only for this test installation"


class Site:
    def __init__(self, token=None):
        headers = {"host": "localhost"} | ({"authorization": f"Bearer {token}"} if token else {})
        self.client = Client(headers=headers)

    def get(self, path):
        return _checked(path, self.client.get(f"/api/v1{path}"))

    def items(self, path):
        return self.get(path).json()["items"]

    def post(self, path, method="post", **body):
        send = getattr(self.client, method)
        return _checked(path, send(f"/api/v1{path}", body, "application/json")).json()

    def upload(self, path, field, files):
        uploads = [SimpleUploadedFile(name, data) for name, data in files.items()]
        return _checked(path, self.client.post(f"/api/v1{path}", {field: uploads})).json()

    def work(self, tasks=math.inf):
        """Do what is queued, through the task that a broker's message names."""
        app.loader.import_default_modules()
        task = app.tasks["tecweb.work"]
        task.push_request(hostname="worker")
        while tasks and self.client.get("/healthz").json()["queued"]:
            task.run()
            tasks -= 1
        task.pop_request()

    def finish(self, run):
        self.work()
        return self.get(f"/runs/{run['id']}").json()

    def feed_clocks(self, stream, minutes):
        samples = [
            {
                "satellite": f"G0{n}",
                "time": f"2021-06-06T00:{second // 60:02}:{second % 60:02}",
                "offset_ns": n * (1000 + second / 500) + (second * 7 % 11) / 500,
            }
            for second in range(60 * minutes.start, 60 * minutes.stop, 30)
            for n in (1, 2, 3)
        ]
        return self.post(f"/clocks/live/{stream}/samples", samples=samples)


def _checked(path, response):
    assert response.status_code < 300, (path, response.status_code, response.content)
    return response
