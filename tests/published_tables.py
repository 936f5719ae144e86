"""Tables laid out as reports and fact sheets print them. The country and figures are made up."""

CENSUS = """\
Population aged 15-49 by province, 2018 census (thousands)
Province,Males,Females,Total
Velmora,940,"1,000","1,940"
Tashenga,410.5,440,850.5
Total,"1,350.5","1,440","2,790.5"
"""

PREVALENCE = """\
Table 14.4 HIV prevalence by socioeconomic characteristics,,,,,,
"Percentage HIV positive among women and men age 15-49 who were tested, by background",,,,,,
,Women,,Men,,Total,
Characteristic,Percentage HIV positive¹,Number,Percentage HIV positive¹,Number,\
Percentage HIV positive¹,Number
Age,,,,,,
15-19,3.3,"1,590",1.0,"1,700",2.1,"3,290"
Marital status,,,,,,
Never married,3.6,"1,660",1.8,"2,300",2.6,"3,960"
  Ever had sex,6.0,800,2.2,"1,500",3.5,"2,300"
Married/living together,8.4,"3,840",7.4,"3,020",8.0,"6,860"
Divorced/separated,19.0,680,14.1,260,17.6,940
Widowed,37.0,220,*,20,37.5,240
Residence,,,,,,
Urban,12.8,"1,300",8.0,"1,200",10.5,"2,500"
Region,,,,,,
Velmora,9.6,"3,500",5.9,"3,100",7.9,"6,600"
Tashenga,6.4,"2,900",3.8,"2,500",5.2,"5,400"
Education,,,,,,
No education,10.1,800,(7.2),40,9.9,840
Total 15-49,8.6,"6,400",5.3,"5,600",7.1,"12,000"
50-54,na,na,14.0,300,na,na
Total 15-54,na,na,5.7,"5,900",na,na
"Note: Figures in brackets rest on 25-49 cases, and an asterisk on fewer.",,,,,,
¹ HIV-1 only,,,,,,
"""

RESPONDENTS = """\
Table 3.1 Background characteristics of respondents
Percent distribution of women and men age 15-49 by selected background characteristics
,Women,,,Men,,
Characteristic,Weighted percent,Weighted number,Unweighted number,\
Weighted percent,Weighted number,Unweighted number
Marital status
Never married,26.0,1040,1100,41.0,1476,1500
Married,55.0,2200,2150,50.0,1800,1780
Living together,5.0,200,190,4.0,144,140
Divorced/separated,10.6,424,430,4.6,166,165
Widowed,3.4,136,130,0.4,14,15
Region
Velmora,70.0,2800,2100,70.0,2520,1900
Total 15-49,100.0,4000,4000,100.0,3600,3600
"""

COUPLES = """\
Table 14.12 HIV prevalence among couples
"Percent distribution of couples, both of whom were tested for HIV, by HIV status"
Characteristic,Both HIV positive,"Man HIV positive, woman HIV negative",\
"Woman HIV positive, man HIV negative",Both HIV negative,Total,Number
Type of union
Non-polygynous,4.5,3.0,3.2,89.3,100.0,2000
Total,4.5,2.9,3.2,89.4,100.0,2400
"""

FACT_SHEET = """\
Country factsheets
ZEDLAND | 2019

HIV and AIDS Estimates
Adults and children living with HIV\t 240 000\t 220 000\t 270 000
Adult aged 15 to 49 HIV prevalence rate\t7.1\t6.5\t7.7
HIV prevalence among young women\t1.7\t1.3\t2.2
Adults aged 15 and over newly infected with HIV\t 7000\t 5000\t 9900
HIV incidence per 1000 population (adults 15-49)\t2.48\t1.78\t3.43
HIV incidence per 1000 population (all ages)\t1.46\t1.07\t2.04
Deaths due to AIDS among adults aged 15 and over\t 1600\t <1000\t 2400

HIV testing and treatment cascade
Percent of people living with HIV who know their status\t94\t84\t >98
People living with HIV who are on ART\t 150 000
Percent of people living with HIV who are on ART\t62\t55\t70

Sex workers
Population size estimate (#)\t 14 400\t \t \tRegion: National; Source: programme
HIV prevalence (%)\t38
Antiretroviral therapy coverage (%)\t33.7

Transgender people
Population size estimate (#)\t4300

Combination prevention
Prevalence of male circumcision (15-49) (%)\t27.8
"""

EVERYTHING = {
    "census.csv": CENSUS,
    "prevalence.csv": PREVALENCE,
    "respondents.csv": RESPONDENTS,
    "couples.csv": COUPLES,
    "facts.tsv": FACT_SHEET,
}
