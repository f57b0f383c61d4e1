/*
 * block.h
 *	  Finding the SQL that a DO block runs.
 */
#ifndef MIGRATOR_BLOCK_H
#define MIGRATOR_BLOCK_H

#include "nodes/parsenodes.h"

typedef enum PieceKind
{
	PIECE_SQL,
	PIECE_BAD_SYNTAX,
	PIECE_UNREADABLE
} PieceKind;

typedef struct BlockPiece
{
	PieceKind kind;
	const char *text; /* one statement; for the other kinds, a message */
} BlockPiece;

extern List *block_pieces(const DoStmt *statement);
extern List *block_statements(Node *statement);

#endif /* MIGRATOR_BLOCK_H */
