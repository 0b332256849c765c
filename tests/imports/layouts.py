"""Invented exports in the manner of many systems, with headers from memory and model-labelled contents.

Each list of orders has 600 of 4711 open for 5 May and 1,200 of 4820 for 14 May. Each stock report has 600 and
1,200 that are usable.
"""

ORDERS = {
    "erpnext-analysis": """
Date,Sales Order,Status,Customer,Item Code,Qty,Delivered Qty,Qty to Deliver,Billed Qty,Amount,Delivery Date
20-04-2027,SAL-ORD-1,To Deliver and Bill,Ash,4711,1000,400,600,0,900.50,05-05-2027
21-04-2027,SAL-ORD-2,To Deliver,Elm,4820,1200,0,1200,1200,70.00,14-05-2027
21-04-2027,SAL-ORD-3,Closed,Elm,4820,50,0,50,0,70.00,14-05-2027
21-04-2027,SAL-ORD-4,To Bill,Elm,4820,50,50,0,0,70.00,14-05-2027
Total,,,,,2300,450,1850,1200,1110.50,
""",
    "erpnext-export": """
ID,Status,Delivery Date,Item Code (Items),Delivery Date (Items),Quantity (Items),UOM (Items),\
UOM Conversion Factor (Items),Delivered Qty (Items),Stock UOM (Items)
SO-1,To Deliver and Bill,2027-05-14,4711,2027-05-05,60,Box,12,10,Nos
,,,4820,2027-05-14,1200,Nos,1,0,Nos
SO-2,Draft,2027-05-14,4711,2027-05-05,60,Box,12,0,Nos
,,,4820,2027-05-14,7,Nos,1,0,Nos
""",
    "netsuite": """
Internal ID,Date,Type,Document Number,Name,Status,Item,Quantity,Quantity Committed,\
Quantity Fulfilled/Received,Expected Ship Date,Closed
91,4/20/2027,Sales Order,SO1,Ash,Partially Fulfilled,Drinks : 4711,"1,000",600,400,5/5/2027,No
92,4/20/2027,Sales Order,SO2,Elm,Pending Fulfillment,Drinks : 4820,"1,200",0,0,5/14/2027,No
92,4/20/2027,Sales Order,SO2,Elm,Pending Fulfillment,Drinks : 4711,80,0,0,5/14/2027,Yes
93,4/20/2027,Sales Order,SO3,Elm,Pending Billing,Drinks : 4820,70,0,70,5/14/2027,No
""",
    "dynamics-365": """
SALESORDERNUMBER,LINENUMBER,ITEMNUMBER,ORDEREDSALESQUANTITY,Deliver remainder,SALESUNITSYMBOL,\
REQUESTEDRECEIPTDATE,REQUESTEDSHIPPINGDATE,SALESORDERLINESTATUS
1,1,4711,1000.00,600.00,ea,2027-05-07T00:00:00Z,2027-05-05T00:00:00Z,Backorder
1,2,4820,1200.00,1200.00,ea,2027-05-18T00:00:00Z,2027-05-14T00:00:00Z,Open order
1,3,4820,90.00,90.00,ea,2027-05-18T00:00:00Z,2027-05-14T00:00:00Z,Canceled
""",
    "business-one": """
#\tDoc. No.\tCustomer Name\tPosting Date\tItem No.\tQuantity\tRemaining Open Quantity\
\tRow Delivery Date\tRow Status
1\t501\tAsh\t20.04.27\t4711\t1000\t600\t05.05.27\tO
2\t502\tElm\t20.04.27\t4820\t1200\t1200\t14.05.27\tO
3\t503\tElm\t20.04.27\t4820\t30\t30\t14.05.27\tC
""",
    "sap-english": """
Sales Document;Item;Sales Document Type;Sold-To Party;Material;Order Quantity (Item);\
Confirmed Quantity (Item);\
Delivered Quantity;Sales Unit;Document Date;Delivery Date;Reason for Rejection;Overall Status
70;10;OR;Ash;000000000000004711;1.000,000;900,000;400,000;EA;20.04.2027;05.05.2027;;B
70;20;OR;Ash;000000000000004820;30,000;0,000;0,000;EA;20.04.2027;05.05.2027;03;A
71;10;OR;Elm;000000000000004820;1.200,000;0,000;0,000;EA;20.04.2027;14.05.2027;;A
72;10;QT;Elm;000000000000004820;1.200,000;0,000;0,000;EA;20.04.2027;14.05.2027;;A
""",
    "sap-fields": """
VBELN|POSNR|MATNR|KWMENG|VRKME|ERDAT|EDATU|ABGRU
70|000010|4711|600|ST|20270420|20270505|
70|000020|4820|1200|ST|20270420|20270514|
70|000030|4820|5|ST|20270420|20270514|Z1
""",
    "oracle": """
Order Number,Line,Ordered Item,Ordered Quantity,Shipped Quantity,UOM,Ordered Date,\
Schedule Ship Date,Line Status
66,1.1,4711,600,,EA,20-APR-27,05-MAY-27,Awaiting Shipping
66,2.1,4820,1200,,EA,20-APR-27,14-MAY-27,Booked
66,3.1,4820,10,10,EA,20-APR-27,04-MAY-27,Closed
""",
    "grouped-by-product": """
Open Sales Orders by Item
,Type,Date,Due Date,Num,Name,Qty,Invoiced,Open Balance
4711 (Juice),,,,,,,,
,Sales Order,04/20/2027,05/05/2027,31,Ash,1000,400,512.40
Total 4711 (Juice),,,,,,1000,400,512.40
4820 (Cola),,,,,,,,
,Sales Order,04/20/2027,05/14/2027,32,Total,1200,0,99.10
Total 4820 (Cola),,,,,,1200,0,99.10
""",
    "business-central-german": """
Belegart;Belegnr.;Verk. an Deb.-Nr.;Art;Nr.;Beschreibung;Menge;Einheitencode;Menge pro Einheit;\
Warenausg.-Datum;Geplantes Lieferdatum;Restauftragsmenge
Auftrag;A1;K1;Artikel;4711;Saft;100;KARTON;12;05.05.2027;07.05.2027;50
Auftrag;A1;K1;Artikel;4820;Cola;1.200;STÜCK;1;14.05.2027;18.05.2027;1.200
Rahmenauftrag;R1;K1;Artikel;4820;Cola;9.000;STÜCK;1;14.05.2027;18.05.2027;9.000
Reklamation;X1;K1;Artikel;4820;Cola;5;STÜCK;1;14.05.2027;18.05.2027;5
""",
    "odoo-german": """
Auftragsreferenz,Kunde,Auftragsdatum,Liefertermin,Status,Auftragszeilen/Produkt,Auftragszeilen/Menge,\
Auftragszeilen/Gelieferte Menge
S1,Ash,2027-04-20,2027-05-05,Verkaufsauftrag,[4711] Saft,1000.0,400.0
S2,Ash,2027-04-20,2027-05-14,Angebot gesendet,[4711] Saft,1000.0,0.0
S3,Elm,2027-04-20,2027-05-14,Verkaufsauftrag,[4820] Cola,1200.0,0.0
""",
    "odoo-french": """
Référence de la commande,Client,Date de la commande,Date de livraison,Statut,Lignes de commande/Produit,\
Lignes de commande/Quantité,Lignes de commande/Quantité livrée,Lignes de commande/Unité de mesure
S1,Ash,2027-04-20,2027-05-05,Bon de commande,[4711] Jus,1000.0,400.0,Unité(s)
S2,Ash,2027-04-20,2027-05-14,Devis envoyé,[4711] Jus,1000.0,0.0,Unité(s)
S3,Elm,2027-04-20,2027-05-14,Bon de commande,[4820] Cola,100.0,0.0,Douzaines
""",
    "french": """
N° pièce;Date;Client;Réf. article;Désignation;Qté commandée;Qté livrée;Reste à livrer;Date livraison;État
BC1;20/04/2027;Ash;4711;Jus;1 000,00;400,00;600,00;05/05/2027;Partiellement livrée
BC2;20/04/2027;Elm;4820;Cola;1 200,00;0,00;1 200,00;14/05/2027;En cours
BC3;20/04/2027;Elm;4820;Cola;40,00;0,00;40,00;14/05/2027;Soldée
BC4;20/04/2027;Elm;4820;Cola;40,00;0,00;40,00;14/05/2027;Annulée
""",
    "spanish": """
Nº pedido;Fecha pedido;Cliente;Cód. artículo;Uds. pedidas;Uds. servidas;Fecha de entrega;Situación;Importe
P1;20/04/2027;Ash;4711;1.000;400;05/05/2027;Servido parcialmente;812,50
P2;20/04/2027;Elm;4820;1.200;0;14/05/2027;Pendiente de servir;90,00
P3;20/04/2027;Elm;4820;50;0;14/05/2027;Anulado;9,00
P4;20/04/2027;Elm;4820;50;0;14/05/2027;Presupuesto;9,00
""",
    "portuguese": """
Num. Pedido;Item;Cliente;DT Emissão;Produto;UM;Qtd. Vendida;Qtd. Entregue;Dt. Entrega;Situação
000101;01;Ash;20/04/2027;4711;UN;1.000,00;400,00;05/05/2027;Atendido parcialmente
000101;02;Ash;20/04/2027;4820;UN;1.200,00;0,00;14/05/2027;Em aberto
000102;01;Ash;20/04/2027;4820;UN;70,00;0,00;14/05/2027;Cancelado
000103;01;Ash;20/04/2027;4820;UN;70,00;0,00;14/05/2027;Orçamento
""",
    "odoo-lines": """
Order Reference,Order Reference/Customer,Order Reference/Delivery Date,Order Reference/Status,Product,Quantity
S1,Ash,2027-05-05,sale,[4711] Juice (6),600
S2,Elm,2027-05-14,sale,[4820] Cola,1200
S3,Elm,2027-05-14,cancel,[4820] Cola,5
""",
    "shipped-date": """
Order ID,Type,Product ID,Quantity,Order Date,Required Date,Shipped Date
1,Retail,Drinks : 4711 Juice,600,2027-04-20,2027-05-05,
2,Export,Drinks : 4820 Cola,1200,2027-04-20,2027-05-14,
3,Export,Drinks : 4820 Cola,9,2027-04-20,2027-05-14,2027-04-30
""",
    "share-delivered": """
Order,Item,Qty,Delivery Date,% Delivered
1,4711,600,2027-05-05,0
2,4820,1200,2027-05-14,0.00
3,4820,9,2027-05-14,100.00
""",
    "two-header-rows": """
Order,Product,Quantity,,Date,
,,Ordered,Open,Order,Delivery
1,4711,1000,600,2027-04-20,2027-05-05
2,4820,1200,1200,2027-04-20,2027-05-14
""",
    "fixed-width": """
Open orders                                     03.05.2027

Order   Customer     Article   Open qty   Due date
------  -----------  -------  ---------  ----------
A-1     Ash and Co   4711        600,00  05.05.2027
A-2     Elm          4820      1.200,00  14.05.2027
""",
    "framed-over-two-pages": """
03.05.2027   Orders   1
-------------------------------------------------
|Auftrag|Text  |Material|Offen      |Termin    |
|70     |1" cap|4711    |  600 ST   |05.05.2027|
-------------------------------------------------
03.05.2027   Orders   2
|Auftrag|Text  |Material|Offen      |Termin    |
|       |a | b |4820    |1.200,0 ST |14.05.2027|
""",
    "html": """<html><body><table><tr><th>Order</th><th>Item</th><th>Open&nbsp;Qty</th><th>Ship Date</th>
<tr><td>1<td>4711<td>600<td>2027-05-05<tr><td>2<td><b>4820</b><td>1200<td>May 14,\
 2027</table></body></html>""",
    "excel-xml": """<?xml version="1.0"?><Workbook><Worksheet ss:Name="Orders"><Table>
<Row><Cell><Data ss:Type="String">Memo</Data></Cell><Cell><Data ss:Type="String">Item</Data></Cell>
<Cell><Data ss:Type="String">Quantity</Data></Cell><Cell><Data ss:Type="String">Ship Date</Data></Cell></Row>
<Row><Cell ss:Index="2"><Data ss:Type="String">4711</Data></Cell><Cell><Data ss:Type="Number">600.000</Data>
</Cell><Cell><Data ss:Type="DateTime">2027-05-05T00:00:00.000</Data></Cell></Row>
<Row><Cell/><Cell><Data ss:Type="Number">4820</Data></Cell><Cell><Data ss:Type="Number">1200</Data></Cell>
<Cell><Data ss:Type="DateTime">2027-05-14T00:00:00</Data></Cell></Row></Table></Worksheet></Workbook>""",
}

STOCK = {
    "erpnext-balance": """
Item,Item Name,Warehouse,Stock UOM,Balance Qty,Balance Value,Opening Qty,In Qty,Out Qty,Reserved Stock
4711,Juice,Finished Goods - AB,Nos,600,90.5,100,900,400,50
4711,Juice,Rejected Warehouse - AB,Nos,30,9.5,0,30,0,0
4820,Cola,Stores - AB,Nos,1200,90.5,0,1200,0,0
4820,Cola,Goods In Transit - AB,Nos,70,9.5,0,70,0,0
""",
    "business-central-ledger": """
Posting Date,Entry Type,Item No.,Location Code,Lot No.,Expiration Date,Quantity,Remaining Quantity,Open
4/1/2027,Output,4711,MAIN,L1,12/31/2027,1000,600,Yes
4/2/2027,Sale,4711,MAIN,L1,12/31/2027,-400,0,No
4/2/2027,Output,4820,MAIN,L2,,1200,1200,Yes
4/2/2027,Output,4820,QUARANTINE,L3,,80,80,Yes
4/2/2027,Output,4820,MAIN,L4,4/30/2027,80,80,Yes
""",
    "netsuite": """
Item,Location,Inventory Number,Status,On Hand,Available,Expiration Date
4711,Main,L1,Good,600,100,12/31/2027
4820,Main,L2,Good,"1,200",0,
4820,Main,L3,Damaged,15,0,
""",
    "available-and-reserved": """
Item number,Warehouse,Physical reserved,Available physical,Ordered in total
4711,11,500,100,900
4820,11,,1200,
""",
    "blocked-is-part-of-the-total": """
SKU,Qty on hand,Qty on hold,Qty allocated
4711,650,50,20
4820,1200,0,0
""",
    "sap-german": """
Material\tWerk\tLOrt\tCharge\tVerfallsdatum/MHD\tBME\tFrei verwendbar\tIn Qualitätsprüfung\
\tGesperrt\tWert frei verw.
4711\t1000\t0001\tA\t31.12.9999\tST\t250,000\t0,000\t9,000\t1,00
4711\t1000\t0001\tB\t00.00.0000\tST\t350,000\t0,000\t0,000\t1,00
4711\t\t\t\t\tST\t600,000\t0,000\t9,000\t2,00
4820\t1000\t0001\tC\t01.12.2027\tST\t1.200,000\t0,000\t0,000\t1,00
""",
    "german": """
Artikelnummer;Lagerort;Bestand;MHD
4711;Fertigwarenlager;600;01.12.2027
4711;Sperrlager;44;01.12.2027
4820;Hauptlager;1200;03.05.2027
4820;Hauptlager;44;02.05.2027
""",
    "french": """
Référence;Dépôt;N° de lot;DLUO;Stock réel;Stock disponible;Statut
4711;Principal;A;31/12/2027;600,00;10,00;Libéré
4711;Rebut;A;31/12/2027;5,00;5,00;Libéré
4820;Principal;B;31/12/2027;1 200,00;10,00;Disponible
4820;Principal;C;31/12/2027;8,00;8,00;Bloqué
""",
    "spanish": """
Código;Almacén;Lote;Fecha de caducidad;Existencias
4711;Central;A;31/12/2027;600
4711;Mermas;A;31/12/2027;6
4820;Central;B;31/12/2027;1200
4820;Cuarentena;C;31/12/2027;6
""",
    "portuguese": """
Produto;Armazém;Lote;Validade;Saldo Atual;Qtd. Empenhada
4711;Acabados;A;31/12/2027;600,00;100,00
4711;Avarias;A;31/12/2027;6,00;0,00
4820;Acabados;B;31/12/2027;1.200,00;0,00
4820;Acabados;C;30/04/2027;6,00;0,00
""",
    "odoo-grouped": """
Product,Location,Lot,Quantity
[4711] Juice (2),,,600.0
[4711] Juice,WH/Stock,A,250.0
[4711] Juice,WH/Stock,B,350.0
[4820] Cola (1),,,1200.0
[4820] Cola,WH/Stock,C,1200.0
""",
    "product-only-on-its-first-batch": """
Product,Batch,Best before,Stock,Blocked
4711,A,2027-12-01,250,
,B,2027-12-02,350,
,C,2027-12-02,9,X
4820,D,2027-12-01,1200,
Total,,,1809,
""",
    "names-with-brackets": """
Location,Product,Quantity
Rack (1),[4711] Juice (6),600
Rack (2),[4820] Cola (12),1200
""",
    "frepple": """
item,location,onhand,minimum
4711,factory,600,50
4820,factory,1200,50
""",
}
