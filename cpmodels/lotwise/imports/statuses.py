"""Whether a status or a document type lets an order line count."""

from lotwise.imports.vocabulary import UNKNOWN, Vocabulary, key_of
from lotwise.tables.grid import fold

TAKE = ""
PARTLY_DELIVERED = "partly delivered"
CANCELLED = "cancelled or rejected"
CLOSED = "closed or delivered"
QUOTATION = "a quotation or draft"
RETURN = "a return or credit"

_ORDER_WORDS = Vocabulary(
    {
        "": "and to be of for in is the yet all fully full completely totally sales sale customer client "
        "line item items status und zu zur im noch voll vollstandig komplett kunde kunden verkauf position "
        "de du a en et la le entierement totalement completement vente y el por para totalmente "
        "completamente venta cliente e em o da do venda standard normal regular std d",
        "not": "not nothing no un nicht nichts kein non pas sin nao sem",
        "open": "traitement tratamiento tratamento not-started lancado libertado open opened released active "
        "confirmed approved booked entered accepted new firm ordered submitted progress process processing "
        "scheduled planned allocated reserved picking picked packed ready backorder backordered back-order "
        "overdue late locked outstanding production being-processed unshipped undelivered unfulfilled offen "
        "freigegeben aktiv bestatigt bestaetigt angelegt erfasst neu arbeit bearbeitung laufend ruckstand "
        "kommissioniert uberfallig unerledigt ouvert ouverte lance lancee confirme confirmee valide validee "
        "cours actif preparation reliquat enregistre enregistree abierto abierta lanzado liberado liberada "
        "confirmado confirmada aprobado aprobada activo proceso curso preparacion vigente aberto aberta "
        "aprovado aprovada ativo andamento separacao processamento carteira",
        "order": "order so salesord rush call-off cash-sale auftrag terminauftrag sofortauftrag eilauftrag "
        "abruf bestellung commande bon-de-commande pedido orden ordem encomenda",
        "goods": "bill-of-materials kit product inventory invt-part assembly stock goods artikel produkt "
        "article produit articulo producto produto artigo",
        "pending": "pending awaiting waiting ausstehend wartet attente pendiente pendente aguardando",
        "delivery": "ejecucion erfullung execution atendimento cumplimiento deliver delivery ship shipment "
        "shipping fulfillment fulfilment fulfill dispatch liefern lieferung auszuliefern versand livrer "
        "livraison expedier expedition entregar entrega enviar envio servir surtir",
        "billing": "bill billing invoice abrechnen abzurechnen fakturieren rechnung facturer facturation "
        "facturar facturacion factura faturar faturamento fatura",
        "partly": "partial partially partly part teilweise teil teilw partiel partielle partiellement "
        "parcial parcialmente",
        "closed": "closed complete completed done finished delivered shipped fulfilled dispatched despatched "
        "invoiced billed processed archived erledigt abgeschlossen geschlossen geliefert beliefert "
        "ausgeliefert versendet versandt fakturiert berechnet abgerechnet bearbeitet beendet cloture "
        "cloturee clos ferme fermee termine terminee solde soldee livre livree expedie expediee facture "
        "facturee traite traitee cerrado cerrada completado completada completo entregado entregada servido "
        "servida surtido enviado enviada facturado facturada finalizado finalizada terminado concluido "
        "concluida hecho fechado fechada encerrado encerrada entregue faturado faturada atendido atendida "
        "expedido baixado",
        "cancelled": "cancelled canceled cancel cancellation void voided rejected deleted lost declined "
        "storniert storno abgesagt abgebrochen abgelehnt geloscht annule annulee refuse refusee rejete "
        "rejetee supprime cancelado cancelada anulado anulada rechazado rechazada eliminado rejeitado "
        "rejeitada recusado excluido",
        "quotation": "cotizacao quotation quote estimate inquiry enquiry draft proposal opportunity proforma "
        "pro-forma angebot anfrage entwurf devis offre brouillon presupuesto cotizacion oferta consulta "
        "borrador cotacao orcamento proposta rascunho",
        "blanket": "pedido-programado blanket contract agreement framework rahmen rahmenauftrag "
        "rahmenvertrag kontrakt cadre contrat marco contrato",
        "return": "return returned rma credit-memo credit-note retoure ruckgabe rucksendung reklamation "
        "gutschrift retour avoir devolucion abono nota-de-credito devolucao",
        "no_goods": "charge g-l-account comment resource fixed-asset freight service discount subtotal "
        "section note text sachkonto zu-abschlag ressource bemerkung fracht compte-general frais commentaire "
        "cuenta cargo recurso comentario flete conta encargo frete servico servicio",
        "no_sale": "purchase achat compra einkauf",
    }
)
_LEAVING = {
    "cancelled": CANCELLED,
    "return": RETURN,
    "quotation": QUOTATION,
    "blanket": "a blanket order",
    "no_sale": "a purchase",
}
# SAP's standard document types, by their German and their English keys.
_DOCUMENT_TYPES = {
    **dict.fromkeys(("ta", "or", "or1", "zor", "zta", "son", "kb", "kl"), TAKE),
    **dict.fromkeys(("re", "zre", "cbre", "g2", "cr", "rk"), RETURN),
    **dict.fromkeys(("ag", "qt", "af"), QUOTATION),
    **dict.fromkeys(("km", "cq", "wk1", "wk2"), _LEAVING["blanket"]),
}
_PROGRESS_LETTERS = {"a": TAKE, "b": PARTLY_DELIVERED, "c": CLOSED}
_YES = frozenset(
    [
        "yes",
        "y",
        "true",
        "t",
        "x",
        "1",
        "ja",
        "j",
        "wahr",
        "oui",
        "vrai",
        "si",
        "sim",
        "s",
        "verdadero",
        "verdadeiro",
        "checked",
        "✓",
        "✔",
    ]
)
_NO = frozenset(
    [
        "no",
        "n",
        "false",
        "f",
        "0",
        "00",
        "-",
        "nein",
        "falsch",
        "non",
        "faux",
        "nao",
        "falso",
        "unchecked",
        "none",
        "keine",
        "aucun",
        "ninguno",
        "nenhum",
    ]
)


def flag_of(text: str) -> bool | None:
    """None if it is neither yes nor no."""
    word = key_of(text)
    return True if word in _YES else False if word in _NO or not word else None


def order_status(text: str) -> str | None:
    """`TAKE`, `PARTLY_DELIVERED`, or why a line with this status or type is left out. None: unknown."""
    terms = _ORDER_WORDS.terms(text)
    if "not" in terms:
        return TAKE if terms - {"not"} in ({"closed"}, {"cancelled"}) else None
    if reason := next((reason for term, reason in _LEAVING.items() if term in terms), None):
        return reason if "partly" not in terms and "pending" not in terms else None
    if UNKNOWN in terms:
        return None
    if "no_goods" in terms:
        return "a charge or a comment"
    if "partly" in terms:
        return PARTLY_DELIVERED
    if "billing" in terms and "delivery" not in terms:
        # In Brazil an order is billed as it leaves; elsewhere what waits for its bill has left.
        return TAKE if "fatura" in fold(text) and fold(text) != "fatura" else CLOSED
    if "closed" in terms:
        return None if terms & {"open", "pending"} else CLOSED
    return TAKE if terms or key_of(text) in ("item", "standard", "normal", "sales", "sale") else None


def coded_status(text: str, terms: frozenset[str], codes: set[str]) -> str | None:
    """As `order_status` for a code, given its column's terms and all the `codes` that stand in it."""
    code = key_of(text)
    if "type" in terms and code in ("commandeouverte", "pedidoabierto", "encomendaaberta", "pedidoaberto"):
        return _LEAVING["blanket"]  # As a status, the same words say that an order is open.
    if "type" in terms:
        return _DOCUMENT_TYPES.get(code) if terms & {"order", "document", "sales"} else None
    if "rejected" in terms:
        return {"a": TAKE, "c": CANCELLED}.get(code)
    if codes <= {"o", "c"} and "o" in codes:
        return TAKE if code == "o" else CLOSED
    return _PROGRESS_LETTERS.get(code) if terms & {"total", "delivery"} and codes <= {*"abc"} else None
