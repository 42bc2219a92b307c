"""Everything a run produced, in a form that two runs can be compared in."""


def results_of(run):
    run.refresh_from_db()
    files = run.artifacts.order_by("day__date", "name")
    return {
        "status": run.status,
        "summary": run.summary,
        "days": list(run.days.values_list("receiver", "date", "status", "summary")),
        "files": [
            (file.name, file.day and file.day.date, len(file.read()), file.sha256) for file in files
        ],
    }
