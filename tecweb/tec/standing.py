"""A day's standing: its assessment, the reviewers' verdict and its publication.

`Product.standing` is the value, the conditions below filter products by the same rules, and the
template `tec/standing.html` shows it. Whatever sums over days takes those that are `COUNTED`.
"""

from dataclasses import dataclass

from django.db.models import Q, TextChoices


class Assessment(TextChoices):
    GOOD = "good"
    DOUBTFUL = "doubtful"
    BAD = "bad"


class ReviewState(TextChoices):
    UNREVIEWED = "unreviewed"
    ACCEPTED = "accepted"
    FLAGGED = "flagged"
    REJECTED = "rejected"


class Publication(TextChoices):
    CURRENT = "current"
    SUPERSEDED = "superseded"
    HELD_BACK = "held back"
    WITHDRAWN = "withdrawn"  # Its run was published, and is no longer.
    UNPUBLISHED = "unpublished"


PUBLIC = Q(run__published_at__isnull=False, held_back=False)
REJECTED = Q(review_state=ReviewState.REJECTED)
COUNTED = ~REJECTED
SUSPICIOUS = ~Q(suspicion="", assessment=Assessment.GOOD, held_back=False)

REJECTED_MARK = "_REJECTED"
WITH_REJECTED_MARK = "_WITH_REJECTED"  # For a file of several days.

# What `Standing.grade` can be, the best first, and the products that have each.
GRADES = {word: COUNTED & Q(assessment=word) for word in Assessment.values} | {"rejected": REJECTED}


def grade_from(assessment: str, verdict: str) -> str:
    """How far to trust a day, in one word. A rejection overrules the assessment."""
    return verdict if verdict == ReviewState.REJECTED else assessment


@dataclass(frozen=True)
class Standing:
    assessment: str
    verdict: str
    publication: str

    @property
    def rejected(self) -> bool:
        return self.verdict == ReviewState.REJECTED

    @property
    def public(self) -> bool:
        return self.publication in (Publication.CURRENT, Publication.SUPERSEDED)

    @property
    def grade(self) -> str:
        return grade_from(self.assessment, self.verdict)

    @property
    def file_mark(self) -> str:
        """For the name of a download, since the values at a cited address never change."""
        return REJECTED_MARK if self.rejected else ""
