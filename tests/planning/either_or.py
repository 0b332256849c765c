"""A linear program with either-or choices and whole numbers, solved exactly by trying every choice."""

import math

import highspy
import numpy as np

SLACK = 1e-7


class TooManyChoicesError(Exception):
    """The search was given up, so the optimum is not known."""


class Sum:
    """A linear expression. Comparing two gives a Sum that must be at most zero."""

    def __init__(self, terms=None, constant=0.0):
        self.terms, self.constant = terms or {}, constant

    def __add__(self, other):
        if not isinstance(other, Sum):
            return Sum(self.terms, self.constant + other)
        terms = dict(self.terms)
        for column, factor in other.terms.items():
            terms[column] = terms.get(column, 0.0) + factor
        return Sum(terms, self.constant + other.constant)

    def __mul__(self, factor):
        return Sum({column: own * factor for column, own in self.terms.items()}, self.constant * factor)

    __radd__, __rmul__ = __add__, __mul__

    def __truediv__(self, divisor):
        return self * (1 / divisor)

    def __sub__(self, other):
        return self + other * -1

    def __rsub__(self, other):
        return self * -1 + other

    def __le__(self, other):
        return self - other

    def __ge__(self, other):
        return other - self

    def at(self, values):
        return self.constant + sum(values[column] * factor for column, factor in self.terms.items())


def equal(left, right):
    return [left <= right, left >= right]


class Program:
    def __init__(self):
        self.cost = Sum()
        self._bounds, self._whole, self._rows, self._required, self._choices = [], [], [], [], []

    def number(self, low=0.0, high=math.inf, *, cost=0.0, whole=False):
        column = len(self._bounds)
        self._bounds.append((low, high))
        if whole:
            self._whole.append(column)
        number = Sum({column: 1.0})
        if cost:
            self.cost += number * cost
        return number

    def require(self, *rows):
        self._required += self._add(rows)

    def either(self, options):
        """All the rows of at least one option must hold."""
        if len(options) == 1:
            self.require(*options[0])
        else:
            self._choices.append([self._add(option) for option in options])

    def cheapest(self, under, allowance):
        """The least cost and its values, or None if nothing costs less than `under`.

        Each LP takes one item from the iterator `allowance`.
        """
        self._best, self._under, self._allowance = None, under, allowance
        self._lp = self._load()
        self._branch()
        return self._best

    def _add(self, rows):
        first = len(self._rows)
        self._rows += [row for row in rows if row.constant > -math.inf]
        return list(range(first, len(self._rows)))

    def _load(self):
        """The rows of all options are in the LP from the start, without a limit until they are chosen."""
        lp = highspy.Highs()
        # All solves of a process must agree on this, and Lotwise asks for one.
        lp.setOptionValue("threads", 1)
        lp.silent()
        lp.setOptionValue("presolve", "off")
        lp.setOptionValue("primal_feasibility_tolerance", SLACK / 100)
        low, high = np.array(self._bounds, dtype=float).T.copy()
        lp.addVars(len(low), low, high)
        for column, factor in self.cost.terms.items():
            lp.changeColCost(column, factor)
        self._limits = np.array([-row.constant for row in self._rows])
        upper = np.full(len(self._rows), math.inf)
        upper[self._required] = self._limits[self._required]
        starts = np.cumsum([0] + [len(row.terms) for row in self._rows])
        columns = [column for row in self._rows for column in row.terms]
        factors = [factor for row in self._rows for factor in row.terms.values()]
        lp.addRows(
            len(upper), np.full(len(upper), -math.inf), upper, len(columns), starts[:-1], columns, factors
        )
        return lp

    def _branch(self):
        if next(self._allowance, None) is None:
            raise TooManyChoicesError
        lp = self._lp
        lp.run()
        status = lp.getModelStatus()
        if status == highspy.HighsModelStatus.kInfeasible:
            return
        assert status == highspy.HighsModelStatus.kOptimal, status
        cost = lp.getObjectiveValue() + self.cost.constant
        if cost >= self._under - 1e-6:
            return
        solution = lp.getSolution()
        values, holds = solution.col_value, (np.array(solution.row_value) <= self._limits + SLACK).tolist()
        for column in self._whole:
            if abs(values[column] - round(values[column])) > SLACK:
                low, high = self._bounds[column]
                for bounds in (low, math.floor(values[column])), (math.ceil(values[column]), high):
                    self._bound(column, bounds)
                    self._branch()
                return self._bound(column, (low, high))
        for options in self._choices:
            if not any(all(holds[row] for row in option) for option in options):
                for option in options:
                    for row in option:
                        lp.changeRowBounds(row, -math.inf, self._limits[row])
                    self._branch()
                    for row in option:
                        lp.changeRowBounds(row, -math.inf, math.inf)
                    if cost >= self._under - 1e-6:
                        break
                return
        self._best, self._under = (cost, values), cost

    def _bound(self, column, bounds):
        self._bounds[column] = bounds
        self._lp.changeColBounds(column, *bounds)
