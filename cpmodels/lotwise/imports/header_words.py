"""The words of headers in English, German, French, Spanish and Portuguese, by the term for each."""

from lotwise.imports.vocabulary import Vocabulary

_WORDS = {
    "": "as-per to-date sum-of summe-von already bereits deja ya ja level supply processing bearbeitung "
    "traitement project para of the in on at by for as is a an and to der die das des im am zum zur fur von "
    "de du d la le les l en au et del el los las y do da dos em e o ao s sd erp current aktuell actuel atual "
    "curr",
    # What a column holds
    "quantity": "quantity quantities qty qtys quant qnty qnt quan menge mng mge anzahl anz quantite qte qt "
    "cantidad cant ctd cdad quantidade qtd qtde qtdade demand bedarf demanda",
    "date": "fe date dt dte day datum dat fecha fec fch data dia jour time datetime timestamp zeitpunkt",
    "number": "no nr num nbr number id code cd key nummer numero nro n codigo cod clave identifier folio "
    "tranid",
    "reference": "reference ref referenz referencia internal-reference interne-referenz reference-interne "
    "referencia-interna",
    "name": "name nom nombre nome display-name",
    "description": "description desc descr text memo bezeichnung bez beschreibung kurztext designation "
    "libelle intitule descripcion denominacion descricao denominacao designacao texto texto-breve comment "
    "remark note notes bemerkung kommentar commentaire observacion observacao observacoes dscription",
    "money": "open-balance amount amt value val price cost rate net gross tax discount currency crcy margin "
    "revenue valuation untaxed betrag wert preis kosten netto brutto steuer rabatt wahrung wahrg umsatz "
    "montant valeur prix cout devise remise ht ttc importe valor precio coste costo moneda descuento neto "
    "monto preco custo moeda desconto vlr vl liquido eur usd gbp chf brl lcy mw",
    "measure": "weight volume gewicht volumen poids peso days tage jours dias age",
    "share": "percent pct prozent",
    "status": "disposition condition status state stat stage zustand stand statut etat estado estatus "
    "situacion situacao sit sts",
    "type": "type kind category art typ kategorie categorie nature tipo clase classe categoria",
    "reason": "mot reason grund motif raison motivo razon razao",
    "priority": "priority prio urgency prioritat prioritaet dringlichkeit priorite urgence prioridad "
    "prioridade",
    "unit": "uq uv umv unidad-medida unidade-medida packaging-unit unit uom um u-m unit-of-measure "
    "unit-of-measurement unit-of-meas measure me einheit einh eh mengeneinheit masseinheit unite udm "
    "unite-de-mesure unidad ud unid unidad-de-medida unidade unidade-de-medida un und uomcode",
    "factor": "factor conversion conv per pro par por faktor umrechnung facteur coefficient coef fator "
    "conversao",
    "period": "period week month wk kw woche monat periode semaine mois periodo semana mes",
    "minute": "minute min-from-start",
    "late_cost": "late-cost late-cost-per-hour lateness-cost",
    # What it is about
    "order": "order ord auftrag auftr commande cde cmd pedido ped orden ordem encomenda ordre",
    "order+sales": "so ov pv kundenauftrag customer-order commande-client pedido-de-cliente pedido-cliente "
    "ordem-do-cliente",
    "purchase": "purchase po bestellung bestell achat compra external externe externo externa your ihre",
    "document": "document doc transaction voucher beleg bel dokument vorgang piece documento docto "
    "transaccion",
    "sales": "sales sale selling verkauf vertrieb vk vente venta venda comercial commercial",
    "line": "line ln row pos position posn zeile ligne poste linea posicion renglon partida linha detail seq",
    "schedule_line": "schedule-line sched-line slno einteilung eint reparto",
    "item": "item itm itens",
    "product": "finished-good product prod material matl mat sku article part stock-code stock-item artikel "
    "produkt erzeugnis teil produit producto articulo produto artigo mercadoria variant variante ean gtin "
    "upc barcode inventory-id",
    "product+number": "art-nr art-no",
    "customer": "company-name customer cust client account partner buyer debtor sold-to sold-to-party "
    "sold-to-pt sell-to bp card kunde kd debitor auftraggeber auftr-geber verk-an donneur-d-ordre "
    "donneur-ordre tiers cliente solicitante emissor-da-ordem parceiro venta-a entity",
    "recipient": "ship-to ship-to-party bill-to deliver-to consignee warenempfanger lief-an rech-an "
    "destinataire destinatario recebedor",
    "location": "mag location loc warehouse whse whs wh wrhs bin storage store sloc stor subinventory "
    "locator zone area lager lagerort lort lagerplatz platz ort emplacement magasin entrepot depot almacen "
    "alm ubicacion bodega deposito dep armazem local localizacao localidade endereco almoxarifado",
    "plant": "ce cen plant plnt site facility branch werk standort usine division centro planta filial "
    "estabelecimento",
    "batch": "batch lot serial charge los-nr seriennummer lote serie",
    "invoice": "invoice invoicing billing bill payment paid credit rechnung faktura zahlung facture-no "
    "facturation paiement reglement factura facturacion pago fatura faturamento pagamento",
    "delivery": "servicio delivery deliv dlv dely deliver receipt arrival fulfillment fulfilment liefer "
    "lieferung lief anliefer livraison livr liv reception entrega entr recepcion remessa recebimento",
    "shipment": "material-availability bereitstellung materialbereitstellung preparation ship shipment "
    "shipping dispatch despatch loading goods-issue gi versand warenausgang warenausg wa lade expedition "
    "exped envoi envio expedicion despacho embarque expedicao",
    # Of quantities
    "ordered+quantity": "bestellmenge",
    "ordered": "ordered original orig bestellt beauftragt commandee qte-commande quantite-commande pedida "
    "ordenada ordenado encomendada vendida sold",
    "open": "off restbestellung en-cours em-falta por-satisfazer bilanz open outstanding remaining remainder "
    "remain rem balance bal pending unshipped undelivered unfulfilled not-shipped not-delivered left offen "
    "offener offenes rest ausstehend verbleibend reste restant reliquat ral solde ouvert en-attente "
    "non-livree pendiente pend pdte pte abierta abierto saldo pendente aberto aberta still noch",
    "to_deliver": "para-entregar para-entrega de-servir auszuliefern to-deliver to-ship to-be-delivered "
    "to-be-shipped to-fulfill to-fulfil zu-liefern zu-liefernde a-livrer a-expedier a-entregar por-entregar "
    "a-enviar por-enviar por-servir a-servir por-surtir a-fornecer a-faturar",
    "backordered": "backorder backordered back-order back-ordered backlog ruckstand rueckstand",
    "delivered": "picked-shipped satisfeita remetida delivered shipped fulfilled dispatched despatched sent "
    "issued fulfilled-received geliefert gelief ausgeliefert versendet versandt livre livree expedie "
    "expediee entregado entregada enviado enviada servido servida surtido surtida suministrada despachado "
    "despachada entregue atendida atendido expedida expedido fornecida",
    "invoiced": "invoiced billed fakturiert berechnet abgerechnet facture facturee facturado facturada "
    "faturado faturada",
    "cancelled": "cancelled canceled cancel cancellation void voided deleted deletion storniert storno "
    "geloscht losch annule annulee annulation supprime cancelado cancelada anulado anulada cancelamento "
    "eliminado",
    "closed": "closed complete completed completely finished done erledigt abgeschlossen geschlossen cloture "
    "soldee ferme termine cerrado cerrada encerrado fechado concluido",
    "rejected": "rej rejected rejection reject rj absage abgesagt ablehnung refus refuse rejet rejete "
    "rechazo rechazado rechazada recusa rejeitado rejeitada rejeicao",
    "base": "in-stock-uom base basic basis stocking stock-uom stock-unit inventory-unit inventory-uom "
    "lagereinheit unite-de-stock",
    "base+unit": "bun buom bme umb uqb stock-unit-of-measure",
    "sales+unit": "su vrkme vme",
    "reserved": "reserved committed commited allocated assigned picked reserviert zugeordnet kommissioniert "
    "reserve reservee alloue reservado reservada comprometido comprometida asignado empenhado empenhada "
    "empenho",
    "total": "total totale overall gesamt ges global general geral cumulative kumuliert",
    # Of dates
    "due": "due deadline need needed need-by required reqd fallig faellig falligkeit faelligkeit echeance "
    "besoin limite necesidad necessidade",
    "due_or_expiry": "vencimiento vencimento venc vence vcto vencto",
    "date+term": "termin frist delai plazo prazo",
    "requested": "requested request req rqst wanted desired wunsch gewunscht gewuenscht demande demandee "
    "souhaite souhaitee solicitada solicitado requerida requerido deseada preferente desejada",
    "confirmed": "confirmed conf confirm promised promise commitment agreed bestatigt bestaetigt best "
    "zugesagt confirme confirmee promis confirmada confirmado prometida prometido compromiso acordada",
    "planned": "planned plan scheduled schedule sched expected estimated est eta etd target geplant "
    "voraussichtlich erwartet soll prevu prevue planifie planifiee prevista previsto programada planificada "
    "estimada esperada previsao prev planejada",
    "actual": "actual effective real ist tatsachlich reel reelle efectiva efetiva",
    "entered": "confirmation confirmacion confirmacao bestatigung confirmed-on bestatigt-am validity pricing "
    "created creation entry entered posting posted modified changed updated last booked angelegt erstellt "
    "erfasst erfassung buchung geandert cree saisie modifie creacion creado registro alta emision emissao "
    "criacao criado inclusao lancamento manufacturing manufacture mfg production herstell fabrication "
    "fabricacion fabricacao",
    "delay": "delay verspatung verzogerung retard retraso atraso",
    # Of stock
    "stock": "inventoriee inventariada inventory-detail stock stk inventory inventoried bestand lagerbestand "
    "inventaire existencia inventario estoque",
    "on_hand": "en-mano after-transaction on-hand in-stock physical phys qoh soh closing ending vorratig "
    "physisch physique en-stock en-main a-mano a-la-mano fisico fisica em-estoque em-maos em-mao endbestand "
    "final",
    "unrestricted": "utilis-libre libre-utiliz utiliz-livre util-livre frei-verwendb unrestricted unrestr "
    "unrestricted-use usable frei-verwendbar frei-verw verwendbar utilisation-libre a-utilisation-libre "
    "libre-utilisation utilisable libre-utilizacion utilizacao-livre livre-utilizacao",
    "available": "available avail free free-to-use verfugbar verfuegbar frei disponible dispo disp libre "
    "disponivel",
    "blocked": "nicht-freier non-libre no-libre utilizacao-restrita blocked block blk hold held on-hold "
    "restricted restricted-use restr quarantine quarantined damaged scrap scrapped expired unusable stopped "
    "gesperrt sperr sperre nicht-frei quarantane ausschuss bloque bloquee blocage quarantaine rebut "
    "bloqueado bloqueada bloqueo bloq cuarentena bloqueio quarentena restrito avariado refugo",
    "inspection": "q-bestand quality qual inspection insp qc qa qi qualitat qualitatsprufung "
    "qualitaetspruefung prufung pruf qualite controle calidad control inspeccion qualidade inspecao",
    "in_transit": "transit transfer transf trans tfr umlagerung transfert transito traslado transferencia",
    "returns": "returns return returned retoure retour devolucion devolucao devolucoes",
    "forecast": "forecast forecasted projected virtual incoming outgoing opening out counted count "
    "difference on-order min max minimum maximum safety reorder in-qty prognostiziert eingehend ausgehend "
    "anfang zugang abgang mindest melde sicherheit gezahlt differenz previsionnel entrant sortant initial "
    "entree sortie pronosticado entrante saliente inicial entrada salida minimo maximo saida seguridad "
    "seguranca short alert removal",
    "expiry": "verfallt gultig-bis expira fe-prefer-cons fpc expiry expiration expire expires exp "
    "expiry-date use-by shelf-life sled sled-bbd verfall ablauf verfallsdatum haltbarkeit haltbar-bis "
    "peremption dlc limite-de-consommation caducidad cad caduca expiracion validade valid valid-until "
    "valido-ate expiracao fe-caduc fe-cad",
    "best_before": "best-before best-by bbd bbe mhd mindesthaltbarkeit dluo ddm durabilite-minimale "
    "consumo-preferente consumir-antes",
    "other": "produced packed received assign assemble work-order approval picking to-invoice to-bill "
    "a-facturer a-facturar zu-fakturieren shortage",
    "flag": "flag indicator ind kennzeichen kz indicateur indicador",
}
HEADER_WORDS = Vocabulary(_WORDS)

# The names of database fields, which reports of tables have for headers, in plain words.
_FIELDS = {
    "sales order": "vbeln docnum sohnum c6num c5num sddoco ordnbr sopnumbe salesid",
    "line": "posnr soplin c6item sdlnid linenum",
    "schedule line": "etenr",
    "product": "matnr itmref c6produto b2cod b8produto b1cod sdlitm itemnmbr arref defaultcode",
    "description": "arktx maktx itmdes c6descri b1desc",
    "customer": "kunnr kunag bpcord c6cli c5cliente custnmbr",
    "customer name": "name1 razaosocial razonsocial raisonsociale",
    "document type": "tydv auart vart saty sohtyp doctype tpov clvt tvte",
    "created date": "erdat audat orddat c5emissao",
    "delivery date": "firstdate erstesdatum fentrega edatu lfdat c6entreg docduedate",
    "requested delivery date": "vdatu demdlvdat sddrqj",
    "ship date": "wadat shidat",
    "ordered quantity": "kwmeng wmeng c6qtdven sduorg productuomqty",
    "open quantity": "omeng olfmng openqty",
    "delivered quantity": "lfimg vsmng c6qtdent dlvqty delivrdqty",
    "unit": "vrkme c6um sduom productuom unitmsr",
    "base unit": "meins b1um",
    "factor": "umvkz numpermsr",
    "rejection reason": "abgru absgr",
    "overall status": "gbsta gbstk",
    "overall delivery status": "lfsta lfgsa lfstk",
    "delivery block": "lifsk lifsp",
    "priority": "lprio",
    "plant": "werks stofcy",
    "location": "lgort lgpla b2local b8local c6local",
    "batch": "charg b8lotectl",
    "unrestricted": "labst clabs",
    "inspection quantity": "insme cinsm",
    "blocked quantity": "speme cspem einme ceinm",
    "transit quantity": "umlme trame",
    "on hand": "b2qatu b8saldo",
    "expiry date": "vfdat b8dtvalid",
}
FIELD_NAMES = {name: plain for plain, names in _FIELDS.items() for name in names.split()}
