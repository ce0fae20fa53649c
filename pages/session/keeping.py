"""Keeping the study in the visitor's browser, through a reload, a lost connection or a restart.

An upload or a drawn sample is kept there by `keeping.js`; any other study is in the address. The
script answers only when it has something to give back, lacks a frame, or cannot store. So the
server never knows that a write has succeeded, and leaves it to the browser to say "is kept".
"""

import secrets
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import streamlit as st

from survar import InputError, Population
from survar.studies.exports import STUDY_FILE
from survar.studies.file import frame_json, frames_of, to_json
from survar.studies.study import Study
from survar.wording.formats import plain

from . import drafts, records, state
from .browser_script import browser_script

MOST_BYTES = 40 * 2**20
_SCRIPT = browser_script(Path(__file__).with_suffix(".js"))
_SENTENCE_SCRIPT = browser_script(Path(__file__).with_name("kept_sentence.js"))
_SENTENCE_STYLE = """
p { contain: inline-size; min-width: 14rem; margin: 0; font: 0.875rem/1.5 var(--st-font); color: var(--st-text-color); opacity: 0.75 }
p[data-standing='refused'] { color: var(--st-red-text-color); opacity: 1 }
"""
_STYLE = """<style>
[class*='st-key-keeping-'] { display: none }
[data-survar-restoring='true'] :is([data-testid='stMain'], [data-testid='stSidebar']) { opacity: 0.08; pointer-events: none }
[data-survar-restoring='true'] [data-testid='stApp']::after {
  content: 'Bringing your study back…'; position: fixed; inset: 40% 0 auto; text-align: center; font-size: 1.4rem
}
</style>"""


@dataclass
class _Keeper:
    linked: str | None
    session: str = field(default_factory=secrets.token_hex)
    #: Changes whenever the browser gives a study back, so that its earlier messages are ignored.
    opening: str = field(default_factory=secrets.token_hex)
    #: Rises with each change, so that the browser can ignore a late message.
    version: int = 0
    #: The number of the last draft that the study holds.
    heard: int = 0
    sent: Any = None
    lacking: list[str] = field(default_factory=list)
    sizes: dict[str, int] = field(default_factory=dict)
    #: The JSON of the small frames, which is wanted once to measure it and again to send it.
    texts: dict[str, str] = field(default_factory=dict)
    others: list[dict[str, Any]] = field(default_factory=list)
    wanted: str | None = None
    forgotten: int = 0
    has_kept: bool = False
    has_failed: bool = False
    #: Until it has, the browser may know a way back that this session does not.
    has_way_back: bool = False
    #: What was lost. It is said until the visitor dismisses it, or leaves the work `loss_in`.
    loss: str = ""
    loss_in: str | None = None
    described: tuple[Study | None, Any] = (None, None)
    tried: tuple[Any, str] = (None, "")

    def record(self) -> dict[str, Any] | None:
        """Returns the present study's record, which is made once for each study."""
        study, (known, record) = state.study(), self.described
        if study is not known:
            record = records.record_of(study, fits=self.size(study) <= MOST_BYTES)
            self.described = study, record
        return record

    def work(self) -> str | None:
        """Returns a name for the frame and samples that the visitor is working on."""
        record = self.record()
        return record["work"] + record["brought"] if record else None

    def report_loss(self, *sentences: str) -> None:
        self.loss, self.loss_in = " ".join(filter(None, sentences)), self.work()

    def size(self, study: Study) -> int:
        """Of its frames as JSON, measured once."""
        frames = frames_of(study)
        self.texts = {it: text for it, text in self.texts.items() if it in frames}
        self.sizes = {
            it: self.sizes.get(it) or len(self.text(frames[it]).encode()) for it in frames
        }
        return sum(self.sizes.values())

    def text(self, frame: Population) -> str:
        text = self.texts.get(frame.digest) or frame_json(frame)
        if len(text) < MOST_BYTES // 10:
            self.texts[frame.digest] = text
        return text

    def refusal_to_save(self, study: Study) -> str:
        """Tried once for each frame, since a download cannot show an error."""
        if (frames := list(frames_of(study))) != self.tried[0]:
            try:
                to_json(study)
                self.tried = frames, ""
            except InputError as problem:
                self.tried = frames, str(problem)
        return self.tried[1]


def _keeper() -> _Keeper:
    if "keeper" not in st.session_state:
        st.session_state.keeper = _Keeper(st.query_params.get("study"))
    return st.session_state.keeper


def heard() -> int:
    """Returns the number of the last typed draft that the study holds."""
    return _keeper().heard


def keep(when: str) -> None:
    """Send the study to the browser. It is called both before and after the page."""
    keeper, key = _keeper(), f"keeping {when}"
    if when == "before":
        _take_drafts(key)  # again, because Streamlit skips the callbacks of a run that is overtaken
    record, frames = keeper.record(), frames_of(state.study())
    keeper.has_kept |= record is not None
    if keeper.work() != keeper.loss_in:
        keeper.loss = ""
    keeper.has_way_back |= bool(st.session_state.history)
    data = {
        "wayBack": state.way_back() if keeper.has_way_back else None,
        "record": record and record | {"heard": keeper.heard, "loss": keeper.loss},
        "frames": {it: keeper.text(frames[it]) for it in keeper.lacking if it in frames},
        "hasLeft": keeper.has_kept,
        "hasFailed": keeper.has_failed,
    }
    for name in ("linked", "session", "opening", "wanted", "forgotten"):
        data[name] = getattr(keeper, name)
    is_news = data != keeper.sent
    if when == "after" and not is_news:
        keeper.lacking = []  # the run got through, so the frames need not be sent again
        return
    keeper.version, keeper.sent = keeper.version + is_news, data
    st.html(_STYLE)
    st.components.v2.component("keeping", js=_SCRIPT)(
        key=key,
        data=data | {"version": keeper.version, "when": when},
        on_answer_change=lambda: _hear(key),
        on_typed_change=lambda: _take_drafts(key),
    )


def _take_drafts(key: str) -> None:
    typed = (st.session_state.get(key) or {}).get("typed")
    keeper, work = _keeper(), state.study().fieldwork
    if not typed or typed["opening"] != keeper.opening or work is None:
        return
    if new := [draft for draft in typed["drafts"] if draft["number"] > keeper.heard]:
        work, stale = drafts.with_drafts(work, new)
        state.update(fieldwork=work)
        if stale:
            keeper.report_loss(keeper.loss, drafts.refusal(stale))
        keeper.heard = max(keeper.heard, new[-1]["number"])


def _hear(key: str) -> None:
    answer, keeper = (st.session_state.get(key) or {}).get("answer") or {}, _keeper()
    keeper.lacking, keeper.wanted = answer.get("lacking", []), None
    keeper.others = answer.get("others", keeper.others)
    keeper.has_failed = answer.get("hasFailed", keeper.has_failed)
    keeper.sent = None  # so that the browser hears back
    if "wayBack" in answer and not keeper.has_way_back:
        state.restore_way_back(answer["wayBack"])
        keeper.has_way_back = True
    if "study" in answer:
        if answer["opening"] == keeper.opening:
            _restore(answer["study"])
            keeper.opening = secrets.token_hex()
    elif answer.get("isErased"):
        st.toast("Your work has been erased from this browser.", icon=":material/delete:")
    elif "isErased" in answer:
        keeper.report_loss(
            "This browser did not confirm that your work is erased. Clear this site's data in the browser's settings."
        )
    elif answer.get("others"):
        kept = answer["others"][0]["title"]
        st.toast(
            plain(f"Your study of {kept} is kept under “Save, open or share”."),
            icon=":material/history:",
        )


def _restore(found: dict[str, Any]) -> None:
    """Open the study that the browser has found, with its drafts, and say what it lacks."""
    keeper = _keeper()
    try:
        study, heard, losses = records.reopened(found)
    except InputError as problem:
        keeper.heard = 0
        keeper.report_loss(str(problem))
        return
    state.open_study(study, remember=keeper.has_kept)
    keeper.heard = heard
    keeper.report_loss(*losses)
    if not keeper.loss:
        back = f"Your study is back: {records.title_of(study)}."
        fuller = records.fuller_copy(study, keeper.others)
        st.toast(
            plain(f"{back} {fuller}".strip()),
            icon=":material/history:",
            duration="infinite" if fuller else "short",
        )


def warn_if_at_risk() -> None:
    keeper = _keeper()
    record = keeper.record()
    if keeper.loss:
        st.error(plain(keeper.loss), icon=":material/error:")
        st.button("Dismiss this message", on_click=_dismiss_loss)
    if record and (keeper.has_failed or record["study"] is None):
        why = (
            "This browser refuses to keep the study"
            if record["study"]
            else "This study is too large to keep in the browser"
        )
        st.warning(f"{why}, so a reload could lose it.", icon=":material/save:")
        save_button(st, "Save the study now", "save at risk")


def _dismiss_loss() -> None:
    keeper = _keeper()
    keeper.loss, keeper.has_kept = "", True


def save_button(place: Any, label: str, key: str | None = None) -> None:
    study, keeper = state.study(), _keeper()
    if keeper.size(study) > MOST_BYTES and (refusal := keeper.refusal_to_save(study)):
        place.error(plain(f"This study is too large to save. {refusal}"))
        return
    place.download_button(
        label,
        lambda: to_json(study),
        STUDY_FILE,
        "application/json",
        key=key,
        on_click="ignore",
        icon=":material/save:",
    )


def assurance(place: Any, key: str) -> None:
    """Say whether this browser keeps the study and that it may forget, and offer the study file."""
    row = place.container(horizontal=True, vertical_alignment="center")
    save_button(row, "Save the study", key)
    _say_whether_kept(
        row,
        key,
        "Browsers can clear their storage, so save a copy of your own.",
    )


def _say_whether_kept(place: Any, key: str, more: str) -> None:
    record = _keeper().record()
    if record is None:
        place.caption(
            "This study has no upload or sample of yours to keep. The page's address holds its settings."
        )
        return
    sentences = {
        "kept": f"This study is kept in this browser. {more}",
        "waiting": f"This study is not yet in this browser. {more}",
        "refused": "This browser refuses to keep your latest work. Save the study before you leave.",
    }
    if record["study"] is None:
        too_large = "This study is too large for the browser to keep. Save it before you leave."
        sentences = dict.fromkeys(sentences, too_large)
    with place:
        st.components.v2.component(
            "kept_sentence", html="<p></p>", css=_SENTENCE_STYLE, js=_SENTENCE_SCRIPT
        )(key=f"whether kept {key}", data={"digest": record["digest"], "sentences": sentences})


def back_button(place: Any) -> None:
    """Offer the study before: this session's, or after a reload one that this tab had kept."""
    keeper = _keeper()
    kept = next((it["id"] for it in keeper.others if it.get("wasShown")), None)
    if st.session_state.history or kept:
        place.button(
            "Back to the study before",
            icon=":material/undo:",
            type="tertiary",
            on_click=state.go_back
            if st.session_state.history
            else partial(setattr, keeper, "wanted", kept),
        )


def controls(place: Any) -> None:
    """The other studies that this browser holds, and the way to forget them all."""
    keeper = _keeper()
    _say_whether_kept(place, "sidebar", "The server stores none of it.")
    for other in keeper.others:
        place.button(
            plain(f"Open {other['title']}, of {other['at']}"),
            key=f"kept {other['id']}",
            type="tertiary",
            icon=":material/history:",
            wrap=True,
            on_click=setattr,
            args=(keeper, "wanted", other["id"]),
        )
    asking = place.popover("Forget my work", icon=":material/delete:")
    asking.caption(
        "This erases every study in this browser, with all that you have typed, in every SurVar tab. Do it before you leave a shared computer."
    )
    asking.button("Erase it all", type="primary", on_click=_forget)


def _forget() -> None:
    keeper = _keeper()
    state.forget()
    st.session_state.keeper = _Keeper(
        None, keeper.session, version=keeper.version, forgotten=keeper.forgotten + 1
    )
