% -*- coding: utf-8 -*-

fstructure('The dog likes to swim.',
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
	cf(1,eq(attr(var(0),'PRED'),semform('like',0,[var(1),var(3)],[]))),
	cf(1,eq(attr(var(0),'TNS-ASP'),var(4))),
	cf(1,eq(attr(var(0),'SUBJ'),var(1))),
	cf(1,eq(attr(var(0),'XCOMP'),var(3))),
	cf(1,eq(attr(var(4),'MOOD'),'indicative')),
	cf(1,eq(attr(var(4),'TENSE'),'pres')),
	cf(1,eq(attr(var(1),'PRED'),semform('dog',1,[],[]))),
	cf(1,eq(attr(var(1),'CASE'),'nom')),
	cf(1,eq(attr(var(1),'NUM'),'sg')),
	cf(1,eq(attr(var(1),'SPEC'),var(11))),
	cf(1,eq(attr(var(11),'DET'),var(2))),
	cf(1,eq(attr(var(2),'PRED'),semform('the',2,[],[]))),
	cf(1,eq(attr(var(2),'DET-TYPE'),'def')),
	cf(1,eq(attr(var(3),'PRED'),semform('swim',3,[var(1)],[]))),
	cf(1,eq(attr(var(3),'SUBJ'),var(1)))
	],
	% C-Structure:
	[
	
	]).
