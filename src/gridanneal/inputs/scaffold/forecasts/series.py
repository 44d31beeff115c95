"""Groups a file's profiles into series: a central forecast, with its quantiles or members and its actuals."""

from dataclasses import dataclass, field, replace

import pandas as pd

from gridanneal.inputs.scaffold.forecasts.evidence import follows_closely
from gridanneal.inputs.scaffold.forecasts.profiles import Profile, Profiles
from gridanneal.inputs.scaffold.keywords import HeaderMeaning, Vintage, plain

LESS_SUITED = "less suited to a day-ahead plan"
BY_HEADERS, BY_FILE_NAME, BY_SHAPE = "by the words of the headers", "by the file's name", "by the numbers alone"
BY_NEIGHBOURS = "by the columns beside it"


@dataclass(eq=False)
class Series:
    """A series that `init` may propose, and the profiles that hold it."""

    central: Profile
    """The one that best stands for it."""
    vintage: Vintage
    quantiles: dict[float, Profile] = field(default_factory=dict)
    members: list[Profile] = field(default_factory=list)
    actual: Profile | None = None
    basis: str = BY_HEADERS
    """How its subject was found."""
    is_sum: bool = False
    """Whether other series of its file add up to it."""

    @property
    def label(self) -> str:
        return self.central.label

    @property
    def meaning(self) -> HeaderMeaning:
        return self.central.meaning

    @property
    def subject(self) -> str:
        return str(self.meaning.subject)

    @property
    def profiles(self) -> list[Profile]:
        every = [self.central, *self.quantiles.values(), *self.members, *([self.actual] if self.actual else [])]
        return list(dict.fromkeys(every))


def table_of(subject: str) -> str:
    return "demand" if subject == "load" else "renewables"


def find_series(profiles: Profiles, of_file: HeaderMeaning) -> list[Series]:
    """Profiles that suit no series are noted as left out."""
    found = profiles.all
    if of_file.vintage == Vintage.ACTUAL and all(one.meaning.vintage == Vintage.UNSTATED for one in found):
        found = [replace(one, meaning=replace(one.meaning, vintage=Vintage.ACTUAL)) for one in found]
    groups: dict[tuple[str | None, tuple[str, ...]], list[Profile]] = {}
    bases = {}
    for profile, basis in _with_subjects(found, of_file, profiles):
        groups.setdefault((profile.meaning.subject, profile.meaning.rest), []).append(profile)
        bases[profile.label] = basis
    series = []
    for group in groups.values():
        series += (own := [replace(one, basis=bases[one.label]) for one in _series_of(group, profiles.mw)])
        used = {profile.label for one in own for profile in one.profiles}
        profiles.leave_out([profile.label for profile in group if profile.label not in used], LESS_SUITED)
    return series


def _with_subjects(found: list[Profile], of_file: HeaderMeaning, profiles: Profiles) -> list[tuple[Profile, str]]:
    def about(profile: Profile, subject: str | None, rest: tuple[str, ...] | None = None) -> Profile:
        rest = profile.meaning.rest if rest is None else rest
        return replace(profile, meaning=replace(profile.meaning, subject=subject, rest=rest))

    named = [profile.meaning for profile in found if profile.meaning.subject]
    if not named and of_file.unusable:
        profiles.leave_out([profile.label for profile in found], "not a forecast of power, by the file's name")
        return []
    if not named:
        basis = BY_FILE_NAME if of_file.subject else BY_SHAPE
        return [(about(one, of_file.subject or _by_shape(profiles.mw[one.label])), basis) for one in found]
    # Beside Wind Farm Alpha, Beta Ridge may be another. Beside a plain Load, or several subjects, it is something else.
    is_list = len({m.subject for m in named}) == 1 and all(_is_qualified(one) for one in found if one.meaning.subject)
    result, last = [], named[0]
    for profile in found:
        meaning = profile.meaning
        is_variant = meaning.vintage != Vintage.UNSTATED or meaning.quantile is not None or meaning.member is not None
        if meaning.subject:
            last = meaning
            result.append((profile, BY_HEADERS))
        elif is_variant and not meaning.is_total and set(meaning.rest) <= set(last.rest):
            # A bare "Day-ahead forecast" is about the series that was named last, such as "Total load".
            result.append((about(profile, last.subject, last.rest), BY_HEADERS))
        elif rival := last if is_list else _tracked(profile, found, profiles.mw):
            result.append((about(profile, rival.subject), BY_NEIGHBOURS))
        else:
            profiles.leave_out([profile.label], "neither demand nor a renewable by its name")
    return result


def _is_qualified(profile: Profile) -> bool:
    """Whether its name has more than its subject and, as one of several columns for each key, that key."""
    of_keys = plain(" ".join(profile.keys)).split() if profile.label.endswith(profile.header) else []
    return bool(set(profile.meaning.rest) - set(of_keys)) and not profile.meaning.is_total


def _tracked(unnamed: Profile, found: list[Profile], mw: pd.DataFrame) -> HeaderMeaning | None:
    """A named series of which the unnamed one may be the forecast, or another scope. A plain Load has no rival."""
    forecast = {one.meaning.subject for one in found if one.meaning.vintage != Vintage.ACTUAL}
    for one in found:
        if one.meaning.subject and (one.keys == unnamed.keys or one.header == unnamed.header):
            alone = one.meaning.subject not in forecast
            if (alone or _is_qualified(one)) and follows_closely(mw[unnamed.label], mw[one.label], loosely=alone):
                return one.meaning
    return None


def _by_shape(values: pd.Series) -> str:
    """Demand never comes near 0; the sun is gone for a good part of each day."""
    share = values.dropna() / max(values.max(), 1e-9)
    if (share < 0.01).mean() > 0.25:
        return "solar" if (share < 0.01).mean() < 0.75 else "renewable"
    return "load" if share.quantile(0.05) > 0.25 else "wind"


def _series_of(group: list[Profile], mw: pd.DataFrame) -> list[Series]:
    """One series, unless nothing in their names says which of several is the day-ahead forecast."""

    def vintage(profile: Profile) -> Vintage:
        is_spread = profile.meaning.quantile is not None or profile.meaning.member is not None
        own = profile.meaning.vintage
        return Vintage.FORECAST if is_spread and own == Vintage.UNSTATED else own

    best = min(map(vintage, group))
    runs: dict[str, list[Profile]] = {}
    for profile in group:
        if vintage(profile) == best:
            runs.setdefault(profile.meaning.run, []).append(profile)
    unstated = [profile for profile in group if vintage(profile) == Vintage.UNSTATED != best]
    measured = [profile for profile in group if vintage(profile) == Vintage.ACTUAL != best]
    series = [one for run in ([runs[""]] if "" in runs else runs.values()) for one in _of_run(run, best, unstated, mw)]
    for one in series:
        free = [profile for profile in measured or unstated if profile not in one.profiles]
        one.actual = next((profile for profile in free if profile.unit == one.central.unit), None)
    return series


def _of_run(run: list[Profile], vintage: Vintage, unstated: list[Profile], mw: pd.DataFrame) -> list[Series]:
    levels = [profile for profile in run if profile.meaning.quantile is not None]
    by_share = {float(profile.meaning.quantile or 0): profile for profile in levels}
    members = [profile for profile in run if profile.meaning.member is not None]
    points = [profile for profile in run if profile not in levels and profile not in members]
    if len(points) > 1 or len(by_share) < len(levels) or (by_share and not min(by_share) <= 0.5 <= max(by_share)):
        # P1, P2 and P3 may well be plants.
        same_mw = [profile for profile in points[1:] if mw[profile.label].round(6).equals(mw[points[0].label].round(6))]
        return [Series(profile, vintage) for profile in run if profile not in same_mw]
    if by_share and mw[by_share[min(by_share)].label].mean() > mw[by_share[max(by_share)].label].mean():
        by_share = {round(1 - share, 6): profile for share, profile in by_share.items()}  # Chances of exceeding.
    if by_share and (points or unstated):  # As in wind, wind_p10, wind_p90.
        by_share.setdefault(0.5, (points or unstated)[0])
    central = by_share.get(0.5) or [*points, *members, *by_share.values()][0]
    quantiles = dict(sorted(by_share.items())) if len(by_share) > 1 else {}
    return [Series(central, vintage, quantiles, members if len(members) > 1 and not quantiles else [])]
