"""From a file's load columns to one load for each step, in the series' unit."""

from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from plar.files import steps
from plar.files.parsing import Parsed
from plar.files.tables import vocabulary as says
from plar.files.tables.ledger import Ledger
from plar.files.tables.options import FileOptions, ambiguous
from plar.files.values import logs, units
from plar.readings import checks
from plar.readings.pieces import Pieces
from plar.readings.timeseries import Column
from plar.settings.series import SeriesSettings
from plar.settings.units import Unit, parse_unit
from plar.time.clock import DAY, HOUR
from plar.time.timeline import STEPS, usual_spacing
from plar_core.arrays import Floats

CLOSE_ROWS = 300  # seconds; rows that are closer than this, but unevenly so, are a log of changes
EVEN = 0.6  # the share of rows that last their spacing, in a file that only has gaps
LEAST_HELD_SHARE = 0.5  # of a step, for the mean of power that is at times unknown
MAY_BE_A_TOTAL = "The load readings never fall. If they are a running total, set `values=total`."


@dataclass(frozen=True)
class Loads:
    parsed: Parsed
    options: FileOptions
    settings: SeriesSettings
    ledger: Ledger
    earlier_spacing: int | None  # of the series' last file, which a lone row is taken to have

    def kind(self, given: str | None) -> str:
        """`values`, or what the rows show. A running total is never taken for loads."""
        column, by_its_format = self.parsed.columns["load"].in_order(), self.options.values
        if given or by_its_format == "total":
            return given or "total"
        verdicts = [logs.looks_like_a_total(*each) for each in self._registers(column)]
        if any(verdicts):
            detail = (
                "The load readings only rise, like a meter's running total. Set `values=total` to "
                "use the differences between them, or `values=interval` if each is the load of "
                "its own interval."
            )
            raise ambiguous("values", detail, ["total", "interval"])
        rising = len(column.rows) >= 24 and (np.diff(column.values) >= 0).all()
        by_header = (
            rising and np.ptp(column.values) and self.parsed.headers["load"] in says.REGISTER
        )
        self.ledger.notes += [MAY_BE_A_TOTAL] * bool(by_header or None in verdicts)
        return by_its_format or ("held" if self._is_a_log_of_changes(column) else "interval")

    def _registers(self, column: Column) -> list[tuple[Floats, Floats]]:
        known = [log.only(np.isfinite(log.values)).in_order() for log in self.parsed.logs]
        return [(log.times, log.values) for log in known] if column.firsts().mean() > 0.9 else []

    def _is_a_log_of_changes(self, column: Column) -> bool:
        distances, spacing = np.diff(column.times), usual_spacing(column.times)
        if spacing is None or len(distances) < 4 or self.settings.quantity == "energy":
            return False
        close = np.median(distances) < CLOSE_ROWS or np.mean(distances % 60 != 0) > 0.5
        if not close and np.mean(distances > 0) > 0.7:  # on the minute: but is it a few spacings?
            finer = np.median(distances) < STEPS.get(self.settings.step or "", 0)
            lengths = steps.lengths_of(column.times[column.firsts()], spacing, False)
            close = finer and np.mean(distances[distances > 0] == lengths[:-1]) < EVEN
        uneven = self.parsed.logs[0].in_order().spacing is None
        if close and uneven and np.mean(distances == 0) < 0.3:
            self.ledger.notes.append(
                "The rows are unevenly spaced, so each reading is taken to hold until the next, "
                "for an hour at most. Set `values=held` to lift that limit, or `values=interval` "
                "to take a plain mean."
            )
            return True
        return False

    def from_a_log(self, kind: str) -> tuple[Pieces, SeriesSettings]:
        columns = [self._without_strays(log.in_order()) for log in self.parsed.logs]
        settings, spacing = self.settings, columns[0].spacing
        if settings.step is None:
            if (step := steps.step_for(spacing) if spacing else None) is None:
                detail = (
                    "The rows are not at regular intervals. Set the series' `step`, such as PT15M."
                )
                raise ambiguous("step", detail, list(STEPS))
            settings = settings.model_copy(update={"step": step})
        timeline = settings.timeline
        if kind == "total":
            if (
                spacing
                and spacing > 1.1 * timeline.step
                and len(columns[0].rows) > steps.SURE_OF_SPACING
            ):
                steps.check_fit(spacing, timeline.step)
            each = [
                logs.differenced(on_the_minute(log), timeline, self.ledger.notes) for log in columns
            ]
        else:
            longest = np.inf if self.options.values else max(HOUR, timeline.step)
            each = [logs.held(log, timeline, longest) for log in columns]
        pieces = reduce(lambda one, other: _added(one, other, settings), each)
        assumed = settings.measure._replace(is_energy=kind == "total")
        return self._converted(pieces, settings, assumed), settings

    def _without_strays(self, log: logs.Log) -> logs.Log:
        whole = Column(log.rows, log.times.astype(np.int64), log.values)
        return log.only(steps.refuse_strays(whole, self.settings.timezone, self.ledger))

    def from_intervals(self, column: Column) -> tuple[Pieces, SeriesSettings]:
        """`column` is in time order, without repeats."""
        settings, parsed, zone = self.settings, self.parsed, self.settings.timezone
        column = column.only(steps.refuse_strays(column, zone, self.ledger))
        sure, spacing = len(column.rows) > steps.SURE_OF_SPACING, usual_spacing(column.times)
        stated = parsed.table.interval or parsed.timing.period
        if len(column.rows) == 1 and not (stated or parsed.timing.spacing):
            stated = self.earlier_spacing
        # Loads may be further apart than the file's rows, but a few of them do not show it.
        usual = (spacing if sure else stated or parsed.timing.spacing) or STEPS.get(
            settings.step or ""
        )
        if usual is None and parsed.timing.ends:
            detail = (
                "There is only one timestamp, and it marks the end of an interval, so the start "
                "is unknown. Set the series' `step`."
            )
            raise ambiguous("step", detail, list(STEPS))
        lengths = steps.lengths_of(column.times, usual or DAY, parsed.timing.ends)
        if parsed.timing.ends:
            column = steps.to_starts(column, lengths, settings.timeline)
        self.ledger.notes += steps.changes_of_spacing(column.times, lengths, zone)
        if settings.step is None and (spacing or stated):
            step = steps.step_for(int(lengths.max()) if sure or stated else spacing or 0)
            settings = settings.model_copy(update={"step": step})
        pieces = Pieces(column.rows, column.times, lengths.astype(float), column.values)
        if settings.step:
            pieces = self._fitting(pieces, settings, sure)
        elif self.options.load_unit:
            raise ambiguous(
                "step", "To convert the load readings, set the series' `step`.", list(STEPS)
            )
        return self._converted(pieces, settings, None), settings

    def _fitting(self, pieces: Pieces, settings: SeriesSettings, sure: bool) -> Pieces:
        """Those that are a step, or lie within one. The others are bad rows."""
        timeline, distances = settings.timeline, np.diff(pieces.times)
        step = timeline.step
        shortest = int(pieces.seconds.min()) if len(pieces.rows) else step
        if (stated := self.parsed.table.interval) and stated > step and shortest > step:
            steps.check_fit(stated, step)
        regular = len(distances) and np.mean(distances == shortest) > 0.9
        if (shortest < step and regular) or (
            sure and shortest > step and distances.min() >= min(shortest, DAY + 2 * HOUR)
        ):
            steps.check_fit(shortest, step)
        lengths = _step_seconds(pieces, settings)
        is_energy = settings.measure.is_energy or self._unit_is_energy
        coarse = (pieces.seconds > step) & (sure and shortest <= step and is_energy)
        remedy = "create a series with a longer `step`" if step < DAY else "export finer readings"
        why = f"This reading covers more than a step of {settings.step}: {remedy}."
        self.ledger.refuse(pieces.rows[coarse], "load", lambda _: why)
        whole = pieces.seconds >= step
        off = whole & ~timeline.on_grid(pieces.times)
        extra = off & np.isin(timeline.starts(timeline.indices(pieces.times)), pieces.times)
        # Power that is sampled on events too, at any second, still has its regular readings.
        extra &= bool(not is_energy and extra.sum() > 1 and (pieces.times[extra] % 60).any())
        self.ledger.leave_out(pieces.rows[extra], "This row is an extra sample within a step.")
        column = Column(pieces.rows, pieces.times, pieces.values).only(off & ~extra)
        self.ledger.add(checks.off_grid(column, timeline), len(column.rows))
        return replace(pieces, seconds=np.where(whole, lengths, pieces.seconds)).only(
            ~off & ~coarse
        )

    @property
    def _unit_is_energy(self) -> bool:
        unit = parse_unit(self.options.load_unit or "") or self.parsed.load_unit
        return bool(unit and unit.is_energy)

    def _converted(self, pieces: Pieces, settings: SeriesSettings, assumed: Unit | None) -> Pieces:
        """By `load_unit`. Without it, a unit that the file states only gives a warning."""
        stated, lengths = self.parsed.load_unit, _step_seconds(pieces, settings)

        def factor(unit: Unit | None) -> Floats:
            return (
                units.factor(unit, pieces.seconds, lengths, settings)
                if unit
                else np.ones(len(lengths))
            )

        unit = units.read_in(self.options.load_unit, assumed, settings)
        if (
            stated
            and parse_unit(settings.unit)
            and not np.allclose(factor(stated), factor(unit), atol=0)
        ):
            self.ledger.notes.append(self._mismatch(stated))
        return converted(pieces, unit, settings)

    def _mismatch(self, stated: Unit) -> str:
        unit, given = self.settings.unit, self.options.load_unit
        if given:
            return (
                f"The file says {stated.name}, but `load_unit` says {given}, so {given} was used."
            )
        if self.settings.measure[1:] == stated[1:] and stated.is_energy:
            return (
                f"Readings in {unit} are energy and should be summed, but this series averages "
                "them. Set the series' `quantity` to energy."
            )
        return (
            f"The file says {stated.name}, but its readings are stored as {unit}. Set "
            f"`load_unit={stated.name}` to convert them, or change the series' `unit` and "
            "`quantity`."
        )


def converted(pieces: Pieces, unit: Unit | None, settings: SeriesSettings) -> Pieces:
    """From that unit to the series'."""
    if unit is None:
        return pieces
    factors = units.factor(unit, pieces.seconds, _step_seconds(pieces, settings), settings)
    return replace(pieces, values=_tidied(pieces.values * factors))


def _step_seconds(pieces: Pieces, settings: SeriesSettings) -> Floats:
    timeline = settings.timeline
    if timeline.step < DAY:
        return np.full(len(pieces.times), float(timeline.step))
    days = timeline.indices(pieces.times)
    return np.subtract(timeline.starts(days + 1), timeline.starts(days), dtype=float)


def on_the_minute(log: logs.Log) -> logs.Log:
    """A register that is polled some seconds late is still that of its minute."""
    if (log.spacing or 0) < CLOSE_ROWS:
        return log
    return replace(
        log, times=steps.without_jitter(np.rint(log.times).astype(np.int64)).astype(float)
    ).in_order()


def _added(one: Pieces, other: Pieces, settings: SeriesSettings) -> Pieces:
    """Of logs that have a piece for each step."""
    first, second = (settings.timeline.indices(each.times) for each in (one, other))
    _, ours, theirs = np.intersect1d(first, second, return_indices=True)
    one, other = one.only(ours), other.only(theirs)
    return Pieces(
        one.rows, one.times, np.minimum(one.seconds, other.seconds), one.values + other.values
    )


def _tidied(values: Floats) -> Floats:
    """To twelve figures, so that 0.1 + 0.2 is stored as 0.3."""
    scale = 10 ** (11 - np.floor(np.log10(np.maximum(np.abs(values), 1e-9))))
    return np.asarray(np.rint(values * scale) / scale)
