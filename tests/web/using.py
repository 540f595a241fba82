"""What an operator does on the page."""

TOKEN = "sesame"


def log_in(page, token):
    page.get_by_label("Access token").fill(token)
    page.keyboard.press("Enter")


def press(scope, name):
    scope.get_by_role("button", name=name, exact=True).click()


def submit(page, *paths):
    page.locator("#files").set_input_files(paths)
    press(page, "Submit")
    return page.locator("#jobs tr", has_text=paths[0].name).first


def downloaded(page, click):
    with page.expect_download() as download:
        click()
    return download.value.path()


def field(page, label):
    return page.get_by_label(label, exact=True)


def find_setting(page, words):
    page.get_by_text("All settings").click()
    field(page, "Find a setting").fill(words)
