"""Full sibs of outbred parents: a QTL has an effect for each parent that is heterozygous, and their interaction."""
