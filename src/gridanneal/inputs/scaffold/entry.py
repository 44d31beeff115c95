"""One `[[input]]` that `init` writes, with its questions settled or left as TO DOs."""

import math
from dataclasses import dataclass, field, replace
from pathlib import Path

from gridanneal.inputs.scaffold.lines import Line, one_or_list, to_do
from gridanneal.inputs.scaffold.questions import Ask, Choice, Question
from gridanneal.inputs.site.findings import listed
from gridanneal.util.toml import printable


@dataclass
class Entry:
    table: str
    files: list[str]
    lines: list[Line | Question] = field(default_factory=list)

    @property
    def about(self) -> str:
        return listed(Path(file).name for file in self.files)

    @property
    def notes(self) -> list[Line]:
        """Its guesses, and what is left to do."""
        lines = (to_do(None, "", _in_short(line)) if isinstance(line, Question) else line for line in self.lines)
        return [line for line in lines if line.mark]

    def text(self) -> list[str]:
        questions = [line for line in self.lines if isinstance(line, Question)]
        every = [line for line in self.lines if isinstance(line, Line)]
        every += [line for question in questions for choice in question.written_choices for line in choice.lines]
        dotted = {line.key.partition(".")[0] for line in every if line.key and "." in line.key}
        file = Line("file", one_or_list(self.files))
        # A question about the file itself is answered by naming it.
        asked = [replace(q, choices=[Choice(q.choices[0].label, [file])]) for q in questions if q.key == "file"]
        texts = ["[[input]]"]
        head: list[Line | Question] = [Line("table", self.table), *asked, *[file] * (not asked)]
        for line in (*head, *(one for one in self.lines if one.key != "file")):
            texts += _to_do_text(line, dotted) if isinstance(line, Question) else line.text(dotted)
        return texts


def answered(entries: list[Entry], ask: Ask) -> list[Entry]:
    """The entries with each answer in its question's place. What several of one file share is asked once."""
    answers: list[tuple[list[str], Question, list[int] | None]] = []

    def answer(entry: Entry, question: Question) -> list[int] | None:
        for files, asked, taken in answers:
            if (files, asked) == (entry.files, question):
                return taken
        given = ask(entry.about, question)
        answers.append((entry.files, question, None if given is None else list(given)))
        return answers[-1][2]

    kept = []
    for entry in entries:
        lines: list[Line | Question] = []
        for line in entry.lines:
            if isinstance(line, Line) or line.key == "file" or (taken := answer(entry, line)) is None:
                lines.append(line)
            elif taken:
                lines += line.lines_for(taken)
            else:
                break
        else:
            kept.append(Entry(entry.table, entry.files, lines))
    return kept


def _in_short(question: Question) -> str:
    labels = "; ".join(choice.label for choice in question.choices[:6])
    more = f"; and {len(question.choices) - 6} more" if len(question.choices) > 6 else ""
    return f"{question.text} {labels}{more}" if len(question.choices) > 1 else question.text


def _to_do_text(question: Question, dotted: set[str]) -> list[str]:
    task = "planning waits until the # is taken off the lines of one choice"
    texts = to_do(None, "", task + ", or this [[input]] is deleted" * question.is_optional).text()
    texts += Line(f"to_do.{question.key}", printable(question.text)).assignments()
    for choice in question.written_choices:
        texts.append(f"## {printable(choice.label)}")
        texts += [f"# {text}" for line in choice.lines for text in line.assignments(dotted, math.inf)]
    return texts
