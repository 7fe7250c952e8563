% -*- coding: utf-8 -*-

fstructure('Der Hund schwimmt gern.',
	% Properties:
	[
	
	],
	% Choices:
	[
	
	],
	% Equivalences:
	[
	
	],
	% Constraints:
	[
	cf(1,eq(attr(var(0),'PRED'),semform('schwimmen',0,[var(1)],[]))),
	cf(1,eq(attr(var(0),'TNS-ASP'),var(4))),
	cf(1,eq(attr(var(0),'SUBJ'),var(1))),
	cf(1,eq(attr(var(0),'ADJUNCT'),var(13))),
	cf(1,in_set(var(3),var(13))),
	cf(1,eq(attr(var(4),'MOOD'),'indicative')),
	cf(1,eq(attr(var(4),'TENSE'),'pres')),
	cf(1,eq(attr(var(1),'PRED'),semform('Hund',1,[],[]))),
	cf(1,eq(attr(var(1),'CASE'),'nom')),
	cf(1,eq(attr(var(1),'NUM'),'sg')),
	cf(1,eq(attr(var(1),'SPEC'),var(11))),
	cf(1,eq(attr(var(11),'DET'),var(2))),
	cf(1,eq(attr(var(2),'PRED'),semform('die',2,[],[]))),
	cf(1,eq(attr(var(2),'DET-TYPE'),'def')),
	cf(1,eq(attr(var(3),'PRED'),semform('gern',3,[],[])))
	],
	% C-Structure:
	[
	
	]).
