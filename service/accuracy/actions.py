import time

from sqlalchemy import Connection

from plar.evaluation import accuracy as rules
from plar.evaluation.accuracy import Accuracy, AccuracyQuery
from service.history.stored import StoredHistory
from service.publishing import store as publications
from service.series.store import Series


def accuracy(connection: Connection, series: Series, query: AccuracyQuery) -> Accuracy:
    span = rules.window(series, query, time.time())
    published = publications.points(connection, series, *span)
    watched = publications.watched(connection, series, *span) if series.settings.limits else []
    return rules.accuracy(StoredHistory(connection, series), published, span, query.points, watched)
