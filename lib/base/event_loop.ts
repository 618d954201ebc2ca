/**
 * The batched engine is quickest when it keeps its thread from the event loop, which every other socket needs.
 * So code that is busy with one of those raises this flag, and for a while the engine gives way often.
 */
export const eventLoop = { isWanted: false };
