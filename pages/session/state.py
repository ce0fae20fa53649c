"""The visitor's study: the one piece of state that follows them from page to page."""

import secrets
from collections.abc import Callable, Mapping
from contextlib import suppress
from itertools import takewhile
from typing import Any, NamedTuple
from urllib.parse import urlencode

import streamlit as st

from survar import InputError
from survar.studies.file import from_link, to_link
from survar.studies.study import OPENING, Study
from survar.wording.formats import plain

_ = OPENING.population  # read once, here, and not by each of a class that arrives together
_LONGEST_LINK = 7_000  # servers and proxies refuse longer addresses


class Step(NamedTuple):
    """A change of study that can be undone."""

    before: Study
    after: Study
    #: The link to `before` without its samples. An uploaded frame has none.
    link: str | None


def begin() -> None:
    """Start on the opening study, or on the one in the link."""
    session, linked = st.session_state, st.query_params.get("study")
    if is_new := "study" not in session:
        _start()
    # A link that this session wrote can come back late, and must not undo a newer choice.
    if linked and hash(linked) not in session.links_seen:
        session.links_seen.add(hash(linked))
        try:
            open_study(from_link(linked), remember=not is_new)
        except InputError as problem:
            session.problem = f"This link could not be opened. {problem}"
    if message := session.pop("problem", None):
        st.error(plain(message), icon=":material/error:")


def _start() -> None:
    # A browser that reconnects sends its widgets' old values, which must match no new key.
    st.session_state.update(
        study=OPENING, revision=secrets.randbelow(10**9), links_seen=set(), history=[], view={}
    )


def forget() -> None:
    """Erase everything that this session holds, and start on the opening study."""
    st.session_state.clear()
    st.query_params.clear()
    _start()


def on_change(key: str, act: Callable[[Any], object]) -> Callable[[], None]:
    """Returns a callback that gives `act` the widget's new value.

    Streamlit may still call back for a widget whose value `forget` has erased. Nothing is done then.
    """

    def callback() -> None:
        if key in st.session_state:
            act(st.session_state[key])

    return callback


def study() -> Study:
    return st.session_state.study


def update(**changes: Any) -> Study:
    """Record what the widgets now say. An equal value is kept, with whatever it has computed."""
    current = study()
    if changes := {name: v for name, v in changes.items() if v != getattr(current, name)}:
        st.session_state.study = current.replace(**changes)
    return study()


def adopt(new: Study) -> None:
    """As `update`; but if more than the source has changed, the widgets start again."""
    if new != study().replace(source=new.source):
        open_study(new)
    update(source=new.source)


def open_study(new: Study, remember: bool = True) -> None:
    """Change the study from outside the widgets, which then start again from it."""
    session = st.session_state
    if remember and new != session.study:
        before = session.study
        step = Step(before, new, link(before.replace(fieldwork=None, brought=None)))
        session.history = [*session.history[-9:], step]
    session.study = new
    refresh_widgets()


def go_back() -> None:
    """To the study before. Work done since on a sample stays, unless replacing it is the step undone."""
    if not st.session_state.history:
        return
    (before, after, _), now = st.session_state.history.pop(), study()
    work = before.fieldwork
    if work == after.fieldwork:
        work = now.fieldwork
    elif work and after.fieldwork and now.fieldwork:
        work = now.fieldwork.undone(work, after.fieldwork)
    brought = now.brought if before.brought == after.brought else before.brought
    open_study(before.replace(fieldwork=work, brought=brought), remember=False)


def way_back() -> list[str]:
    """Returns the links to the earlier studies, oldest first, as far back as they all have one."""
    links = (step.link or "" for step in reversed(st.session_state.history))
    return list(takewhile(bool, links))[::-1]


def restore_way_back(links: list[str]) -> None:
    """Take up what `way_back` gave before a reload."""
    steps = []
    for it in links[-10:]:
        with suppress(InputError):
            earlier = from_link(it)
            steps.append(Step(earlier, earlier, it))
    st.session_state.history[:0] = steps


def refresh_widgets() -> None:
    st.session_state.revision += 1


def open_on(page: str, new: Study) -> None:
    """Another population or setting, on another page. A drawn sample comes along."""
    open_study(new.with_samples_of(study()))
    st.switch_page(page)


def key(*parts: Any) -> str:
    """A widget's key, which lasts until the study is changed from outside."""
    return ":".join(map(str, (st.session_state.revision, *parts)))


def start_at(key: str, value: Any) -> None:
    """Give a widget a first value that is not its default, and repeat it until the visitor changes it.

    Sent only once, it is lost if the page runs again before the browser has drawn the widget. The
    default would then come back as the visitor's choice.
    """
    session, mark = st.session_state, f"{key} untouched"
    if key not in session:
        session[mark] = value
    if mark in session and session.get(key, value) == session[mark]:
        session[key] = session[mark]
    else:
        session.pop(mark, None)


def link(of: Study | None = None) -> str | None:
    of, (known, found) = of or study(), st.session_state.get("last link", (None, None))
    if of is not known:  # a page asks for it several times
        st.session_state["last link"] = of, (found := to_link(of))
    return found if found and len(found) <= _LONGEST_LINK else None


def address(of: Study | None = None) -> str | None:
    """The link for the address bar. Samples stay out of it, and so out of the browser's history."""
    shown = of or study()
    if shown.fieldwork or shown.brought:
        shown = shown.replace(fieldwork=None, brought=None)
    return None if shown == OPENING else link(shown)


def write_link(page: str) -> None:
    """Keep the address bar on the study, so that a reload or a bookmark returns to it."""
    session, wanted = st.session_state, address()
    if session.get("written") == (page, wanted):
        return  # writing again after the browser's Back would trap the visitor here
    if session.get("written", (page,))[0] != page:
        session.view = {}
    session.written = page, wanted
    session.links_seen.add(hash(wanted))
    if wanted is None:
        st.query_params.pop("study", None)
    elif st.query_params.get("study") != wanted:
        st.query_params["study"] = wanted


def link_domain(label: Any) -> None:
    st.query_params["domain"] = str(label)


def shared_address(link: str) -> str:
    """Returns the address that opens a study on this page, in the view that is on the screen."""
    view = {"domain": st.query_params.get("domain")} | st.session_state.view
    query = urlencode({name: it for name, it in view.items() if it is not None})
    return f"{st.context.url or ''}?study={link}{'&' * bool(query)}{query}"


def link_view(name: str, value: str | None) -> None:
    """Keep one part of the page's view in the address. None takes it out."""
    view = st.session_state.view
    if name in view and view[name] == value:
        return  # as in `write_link`
    view[name] = value
    if value is None:
        st.query_params.pop(name, None)
    elif st.query_params.get(name) != value:
        st.query_params[name] = value


def view_choice(
    widget: Callable[..., Any],
    label: str,
    page: str,
    name: str,
    options: Mapping[str, str],
    **looks: Any,
) -> str:
    """A menu or a row of buttons for part of a page's view, which the address keeps under `name`.

    `options` gives each choice's name in a link, and the first is the default. The wish, under
    "page name" in the session, outlasts options that lack it: after a reload, the page runs once
    on the opening study before the browser gives the visitor's own back.
    """
    session, wish = st.session_state, f"{page} {name}"
    wished = session.setdefault(wish, st.query_params.get(name))
    choices = list(options)
    start = next((it for it in choices if wished in (it, options[it])), choices[0])
    start_at(widget_key := key(wish, *choices), start)
    if (chosen := widget(label, choices, key=widget_key, **looks)) != start:
        session[wish] = chosen
    link_view(name, None if chosen == choices[0] else options[chosen])
    return chosen


def without_choice(page: str, name: str) -> None:
    """Stand in for a `view_choice` that is not on the screen: keep its wish, and clear its link."""
    st.session_state.setdefault(f"{page} {name}", st.query_params.get(name))
    link_view(name, None)


def linked_choice(label: str, name: str, options: dict[str, str]) -> str:
    """A menu whose choice is in the link, under a name that outlasts its wording."""

    def record(choice: str) -> None:
        st.query_params[name] = choice

    linked = st.query_params.get(name, st.session_state.get(f"last {name}"))
    st.session_state[name] = st.session_state[f"last {name}"] = (
        linked if linked in options else next(iter(options))
    )
    return st.selectbox(
        label,
        list(options),
        format_func=options.__getitem__,
        key=name,
        on_change=on_change(name, record),
    )
