"""What the journeys share."""


def press(page, name, role="button"):
    """Click, and wait for the scripts of the page that this may open."""
    page.get_by_role("main").get_by_role(role, name=name, exact=True).first.click()
    page.wait_for_load_state()
