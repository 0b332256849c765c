"""Whether a location or a status lets stock count."""

import re

from lotwise.imports.statuses import TAKE
from lotwise.tables.grid import fold

BLOCKED = "blocked, rejected or scrap"
EXPIRED = "expired"
IN_INSPECTION = "in quality inspection"
IN_TRANSIT = "in transit"
RETURNED = "returned goods"


def _any_of(patterns: str) -> re.Pattern[str]:
    """The patterns have spaces between them, and _ for a space of their own."""
    return re.compile("|".join(patterns.split()).replace("_", " "))


_UNUSABLE = {
    BLOCKED: _any_of(
        r"""block(?:ed|ing) \bblock$ reject scrap quarant damage defect \bwaste \bhold\b on-?hold \bheld\b
        obsolete non.?conform \bmrb\b write.?off destr[ou] disposal recall spoil unusable unsale?able
        (?<!un)restricted not_(?:available|usable|released) unavailable
        sperr(?!gut) ausschuss schrott defekt beschadigt \bbruch(?:lager)?\b vernicht nicht_frei
        bloque(?:[eoai]|s?$) \bbloq\b rebut refus rejet \bcasse\b endommag dechet indispon
        (?:non?|nao)_dispon rechaz cuarent merma desech chatarra desperdicio danad retenid
        rejei reprovad quarent refugo sucata avari descart \bperdas?\b retido danificad
        (?:no|nao)_conform"""
    ),
    EXPIRED: _any_of("expired abgelaufen verfallen perime caducad vencid"),
    IN_INSPECTION: _any_of(r"qualit inspec \bq[acis]\b prufung controle calidad qualidade"),
    IN_TRANSIT: _any_of("transit unterwegs"),
    RETURNED: _any_of(r"\breturns?\b \breturned retour devoluc"),
    "not in the plant's stores": _any_of(
        r"""virtu[ae]l ^partner partenaires?\b ^socios ^parceiros de_(?:socios|parceiros|contactos)
        inventory_(?:adjustment|loss) (?:^|/_?)(?:customers?|vendors?|suppliers?)(?:_location)?$
        (?:^|/_?)(?:kunden|lieferanten|clients|fournisseurs|clientes|proveedores|fornecedores)$"""
    ),
}
_PASSED = _any_of(
    r"""unblocked (?:not|non)[_-]blocked nicht_gesperrt (?:non?|nao)_bloq desbloq debloq entsperrt
    (?<!not_)(?<!nicht_)(?<!non_)(?<!no_)(?<!nao_)\b(?:released|passed|approved|freigegeben|libere)\b
    (?<!no_)(?<!nao_)\b(?:liberad|aprobad|aprovad)[oa]\b"""
)
_IN_DOUBT = _any_of(
    "consign konsign rework nacharbeit retrabajo retrabalho sample echantillon muestra amostra"
)
_USABLE = _any_of(
    """open available unrestricted(?:.use)? good ok active free normal usable sale?able sellable on.hand in
    reserved allocated accepted frei(?:_verwendbar(?:er)?)? verfugbar aktiv gut reserviert disponible libre
    conforme utilisation_libre accepte reserve actif libre_utilizacion activo reservado bueno disponivel
    livre ativo bom utilizacao_livre"""
)


def stock_location(text: str) -> str | None:
    """`TAKE`, or why stock in a place of this name is left out. None: the name leaves it in doubt."""
    name = fold(text).replace("_", " ")
    if _PASSED.search(name):
        return TAKE
    reason = next((reason for reason, pattern in _UNUSABLE.items() if pattern.search(name)), None)
    return reason or (None if _IN_DOUBT.search(name) else TAKE)


def stock_status(text: str) -> str | None:
    """As `stock_location` for a status, which must be known to count."""
    name = re.sub(r"\b(stock|bestand|estoque)\b", "", fold(text)).strip(" .")
    if reason := stock_location(text):
        return reason
    return TAKE if _USABLE.fullmatch(name) or _PASSED.search(name) else None
